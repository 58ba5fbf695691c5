import { rmSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { afterEach, expect, test, vi } from "vitest"
import { gitLines } from "../../../tests/support/real-git.ts"
import { inDirectory } from "../../../tests/support/scoped.ts"
import { type GitObject, makeObject } from "../../core/git/object.ts"
import { oidBytes } from "../../core/ids.ts"
import { noise, samplePack, sampleRepo } from "../../../property-tests/acceptance/git-samples.ts"
import { openDiskGitStore } from "./store.ts"

const treeOf = (...entries: [string, GitObject][]) =>
  makeObject(
    "tree",
    Buffer.concat(entries.flatMap(([text, { oid }]) => [Buffer.from(`${text}\0`), oidBytes(oid)])),
  )

const [file, large] = [makeObject("blob", `# ${"x".repeat(3000)}\n`), makeObject("blob", noise(2_500_000))]
const folder = treeOf(["100644 .gitattributes", file])
const tree = treeOf(
  ["40000 .gitattributes", folder],
  ["120000 .gitmodules", file],
  ["120000 .gitignore", file],
  ["40000 .git", folder],
  [`100644 ${"n".repeat(5000)}`, file],
  ["00100644 padded", file],
  ["644 no kind", makeObject("blob", "absent")],
)
const person = "A <a@example.com> 1 +0000"
const commits = [
  `committer ${person}\n\nNo author\n`,
  `author ${person}\n\nNo committer\n`,
  `encoding x\ncommitter ${person}\nauthor ${person}\n\nOut of order\n`,
  `author A\0B <a> 1 +0000\ncommitter ${person}\n\nA NUL\n`,
  `author ${person}\ncommitter ${person}`,
].map((rest) => makeObject("commit", `tree ${tree.oid}\n${rest}`))
const tag = makeObject(
  "tag",
  `object ${tree.oid}\ntype tree\ntag v1\ntagger ${person}\ngpgsig x\nextra y\n\n`,
)

const receiving = Effect.fnUntraced(function* (storage: string, objects: GitObject[]) {
  const store = yield* openDiskGitStore({ storage, user: { name: "a", email: "a" } })
  const repository = store.repository(sampleRepo("one"))
  yield* repository.create
  const quarantine = yield* repository.quarantine(2 ** 30)
  yield* quarantine.receive(Stream.succeed(samplePack(objects)))
  return { repository, quarantine }
})

const sizes = [
  ["small pack", [], process.env.PATH],
  ["large pack", [large], process.env.PATH],
  ["large pack with no Git program", [large], ""],
] as const

afterEach(() => vi.unstubAllEnvs())

test.each(sizes)("what Git can parse is taken, whatever fsck says of it, in a %s", (_, padding, path) =>
  inDirectory(function* (storage) {
    vi.stubEnv("PATH", path)
    const { repository, quarantine } = yield* receiving(storage, [
      ...padding,
      file,
      folder,
      tree,
      ...commits,
      tag,
    ])
    const tips = [...commits, tag].map(({ oid }) => oid)
    expect(yield* quarantine.isComplete(tips)).toBe(true)
    yield* quarantine.accept
    expect(gitLines(repository.path, ["rev-list", "--objects", ...tips])).toHaveLength(tips.length + 3)
  })(),
)

test.each(sizes)("what Git cannot parse is refused, in a %s", (_, padding, path) =>
  inDirectory(function* (storage) {
    vi.stubEnv("PATH", path)
    for (const bad of [
      makeObject("commit", `tree ${tree.oid}`),
      makeObject("commit", `tree ${tree.oid}\nparent ${"x".repeat(40)}\nauthor ${person}\n\n`),
      makeObject("tag", `object ${tree.oid}\ntype tree\ntag no end of line`),
      treeOf(["100644 ", file]),
    ]) {
      const attempt = Effect.scoped(receiving(storage, [...padding, file, folder, tree, bad]))
      expect(yield* Effect.flip(attempt)).toMatchObject({ _tag: "FetchFailed", reason: "protocol" })
    }
  })(),
)

test(
  "a pack that was deleted from quarantine is not reported as stored",
  inDirectory(function* (storage) {
    const { quarantine } = yield* receiving(storage, [large])
    rmSync(join(storage, ".sapwood-scratch"), { recursive: true })
    expect((yield* Effect.flip(quarantine.accept)).message).toContain("was deleted")
  }),
)
