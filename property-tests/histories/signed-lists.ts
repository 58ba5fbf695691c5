/** Histories of one node's signed refs, with all that the node or anyone else could do to them. */
import fc from "fast-check"
import { formatPerson, makeCommit } from "../../src/core/git/commit.ts"
import { type GitObject, makeObject } from "../../src/core/git/object.ts"
import { fileMode, makeTree } from "../../src/core/git/tree.ts"
import type { Oid } from "../../src/core/ids.ts"
import { byBytes } from "../model/git.ts"
import { mostly } from "./documents.ts"
import { alice, forge, person, type Person } from "./forge.ts"
import { code, founding, proposalOf, releaseDocument } from "./project.ts"
import { chooser } from "./script.ts"

const tricks = [
  "another's signature",
  "short signature",
  "no signature",
  "another parent",
  "another repository",
  "no root",
  "two parents",
  "bad line",
  "bad name",
  "changed after signing",
  "replay",
  "replay",
  "rewrapped",
  "rewrapped",
  "untidy",
  "untidy",
] as const

export interface ListStep {
  readonly trick: "none" | (typeof tricks)[number]
  readonly level: "none" | "root" | "parent"
  /** Whether it builds on an earlier commit than the last. */
  readonly isFork: boolean
  readonly dice: number
}

export const listScripts = (stepsMax: number, soundness = 4): fc.Arbitrary<ListStep[]> =>
  fc
    .constantFrom<ListStep["level"][]>(["parent"], ["parent"], ["root"], ["none"], ["root", "parent"])
    .chain((usual) =>
      fc.array(
        fc.noBias(
          fc.record({
            trick: mostly<ListStep["trick"]>(["none"], tricks, soundness),
            level: mostly(usual, ["none", "root", "parent"]),
            isFork: mostly([false], [true], 2 * soundness),
            dice: fc.noShrink(fc.nat()),
          }),
        ),
        { minLength: 1, maxLength: stepsMax, size: "max" },
      ),
    )

const otherRoot = forge({
  type: "xyz.radicle.id",
  author: alice,
  actions: [proposalOf(alice, releaseDocument.blob, null)],
  document: releaseDocument.blob,
})

const extraNames = [
  "refs/heads/a",
  "refs/heads/é",
  "refs/tags/v1",
  "refs/rad/id",
  "refs/rad/old",
  "refs/radar/x",
]
const awkwardNames = [
  "refs/heads/main/a",
  "refs/tmp/heads/a",
  "refs/short",
  "refs/rad/sigrefs/a",
  "refs/rad/old/a",
]

const linesOf = (refs: Readonly<Record<string, string | undefined>>): string[] =>
  Object.entries(refs)
    .filter(([, target]) => target !== undefined)
    .sort(([a], [b]) => byBytes(a, b))
    .map(([name, target]) => `${target} ${name}\n`)

const commitOf = (tree: Oid, parents: Oid[], seconds: number): GitObject =>
  makeCommit({
    tree,
    parents,
    person: formatPerson("radicle", "x", { seconds, offsetMinutes: 0 }),
    message: "Refs\n",
  })

/** One commit for each step. `always` is in each list. */
export const signedLists = (
  owner: Person,
  script: readonly ListStep[],
  always: Readonly<Record<string, Oid>>,
  ownRoot = founding.id,
): { commits: Oid[]; objects: GitObject[] } => {
  const made: { commit: Oid; tree: Oid; parents: Oid[] }[] = []
  const objects = [...otherRoot.objects]
  for (const { trick, level, isFork, dice } of script) {
    const choose = chooser(dice)
    const [last, earlier] = [made.at(-1), choose(made)]
    const parent = (isFork ? earlier : last)?.commit
    const root = trick === "another repository" ? otherRoot.id : ownRoot
    const extra = choose([...extraNames, ...extraNames, ...extraNames, choose(awkwardNames)])
    const lines = linesOf({
      ...always,
      "refs/heads/main": choose(Object.values(code)),
      [extra]: extra === "refs/rad/id" ? founding.id : code.base,
      "refs/rad/root": level === "none" || trick === "no root" ? undefined : root,
      "refs/rad/sigrefs-parent":
        trick === "another parent" ? code.base : level === "parent" ? parent : undefined,
    })
    if (trick === "bad name") lines.push(`${code.base} refs/z..z\n`)
    const signer = trick === "another's signature" ? person(5) : owner
    const signature = signer.sign(Buffer.from(lines.join(""))).subarray(trick === "short signature" ? 1 : 0)
    if (trick === "bad line") lines.push(choose(["x\n", "\n", `${code.base}\trefs/heads/z\n`]))
    if (trick === "changed after signing") lines.push(`${code.base} refs/heads/z\n`)
    // A reader drops these lines and sorts the rest before it verifies.
    const dropped = [
      `${"0".repeat(40)} refs/heads/z\n`,
      `${code.base} refs/rad/sigrefs\n`,
      `${code.apart} refs/heads/main\n`,
    ]
    const list =
      trick === "untidy"
        ? [...dropped, ...lines.reverse()]
            .join("")
            .replaceAll("\n", choose(["\n", "\r\n"]))
            .trimEnd()
        : lines.join("")

    const files = Object.entries({ refs: list, signature }).map(([name, content]) => ({
      name,
      blob: makeObject("blob", content),
    }))
    const entries = files.map(({ name, blob }) => ({ mode: fileMode, name, oid: blob.oid }))
    const own = makeTree(trick === "no signature" ? entries.slice(0, 1) : entries)
    const copied = trick === "replay" ? earlier : trick === "rewrapped" ? last : undefined
    const parents =
      (trick === "rewrapped" && last?.parents) ||
      [parent ?? [], trick === "two parents" ? code.base : []].flat()
    const tree = copied?.tree ?? own.oid
    const commit = commitOf(tree, parents, made.length)
    made.push({ commit: commit.oid, tree, parents })
    objects.push(...files.map(({ blob }) => blob), own, commit)
  }
  return { commits: made.map(({ commit }) => commit), objects }
}
