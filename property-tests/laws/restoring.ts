/** One key in two homes: the second never signs a fork, and catching up loses neither's work. */
import { ok, rejects } from "node:assert"
import fc from "fast-check"
import { Doc, type Repo } from "../../src/index.ts"
import { memoryNetwork } from "../../transports/memory/index.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { alice, bob } from "../histories/forge.ts"
import { withNodes } from "../replica.ts"
import { agrees, law, type LawOptions } from "./law.ts"

const chores = fc.subarray<string>(["comment", "remark", "open", "propose", "main", "topic", "note"])

/** Gives the words that it wrote, and the commits that it pushed by the name of their ref. */
const work = async (repo: Repo, home: string, done: readonly string[]) => {
  const [[issue], [patch], { head, doc }] = [
    await repo.issues.list({ order: "ascending", text: "Leak" }),
    await repo.patches.list(),
    await repo.info(),
  ]
  const [words, pushed] = [[] as string[], new Map<string, string>()]
  for (const chore of done) {
    const text = `${chore} ${home}`
    const name = { main: "refs/heads/main", topic: "refs/heads/topic", note: "refs/notes/a" }[chore]
    if (name) {
      const { id } = await repo.code.commit({ parent: head ?? "", message: text, files: { a: text } })
      await repo.push({ refs: [{ name, source: id }] })
      pushed.set(name, id)
    } else words.push(text)
    if (chore === "comment") await repo.issues.comment(issue?.id ?? "", { body: text })
    if (chore === "remark") await repo.patches.comment(patch?.id ?? "", { body: text })
    if (chore === "open") await repo.issues.open({ title: text })
    if (chore === "propose")
      await repo.identity.propose({ title: text, doc: Doc.withEdits(doc, (raw) => (raw.payload[home] = 1)) })
  }
  return { words, pushed }
}

const wordsIn = async ({ issues, patches, identity }: Repo): Promise<string> =>
  JSON.stringify([
    await identity.get(),
    await Promise.all((await issues.list()).map(({ id }) => issues.get(id))),
    await Promise.all((await patches.list()).map(({ id }) => patches.get(id))),
  ])

export const restoreLaws = (options: LawOptions): AcceptanceCase[] => [
  law(
    "a home that has fallen behind its own key refuses to write, and catches up without losing either side's work",
    fc.noBias(
      fc.tuple(
        chores.filter(({ length }) => length > 0),
        fc.oneof(fc.constant<string[]>([]), chores, chores),
      ),
    ),
    { runs: 12, reaches: ["behind", "kept", "joined"], ...options },
    ([elsewhere, here], reach) =>
      withNodes(async (start) => {
        const network = memoryNetwork()
        const [first, seed] = [await start(alice, network.transport()), await start(bob, network.transport())]
        const original = await first.repos.init({ name: "orchard" })
        const { id: head } = await original.code.commit({
          parent: "main",
          message: "Graft",
          files: { b: "" },
        })
        await original.issues.open({ title: "Leak", labels: ["bug"] })
        await original.patches.open({ head, title: "Graft" })
        await original.push({ refs: [{ name: "old", source: head }] })
        const copy = await seed.repos.clone(original.id, { seeds: first.addresses })
        // Only the fetches below may move anything.
        const visit = async <A>(
          to: typeof seed,
          from: typeof seed,
          fetch: (seeds: readonly string[]) => Promise<A>,
        ) => {
          const result = await fetch(from.addresses)
          await to.disconnect(from.id)
          return result
        }
        await seed.disconnect(first.id)
        const second = await start(alice, network.transport())
        const restored = await visit(second, seed, (seeds) => second.repos.clone(original.id, { seeds }))

        const [theirs, ours] = [await work(original, "there", elsewhere), await work(restored, "here", here)]
        await original.push({ refs: [{ name: "old", source: null }] })
        await visit(seed, first, (seeds) => copy.fetch({ seeds }))
        await first.close()
        await visit(second, seed, (seeds) => restored.fetch({ seeds }))
        await rejects(restored.issues.open({ title: "Fork" }), { reason: "forked" })
        const causes = (await second.transactions.list()).map(({ state }) => "cause" in state && state.cause)
        agrees(
          causes,
          here.map(() => "forked"),
          "why its writes have failed",
        )

        const { kept } = await restored.catchUp()
        const refuges = [...ours.pushed]
          .filter(([name]) => theirs.pushed.has(name))
          .map(([name, id]) => [name.replace(/(heads\/)?[^/]+(\/a)?$/, `$1recovered/${id}`), id] as const)
        agrees(kept.toSorted(), refuges.map(([name]) => name).sort(), "what is kept aside")
        await restored.issues.open({ title: "Onward" })
        await copy.fetch({ seeds: second.addresses })
        const [refs, words] = [await copy.refs({ node: alice.id }), await wordsIn(copy)]
        agrees(
          refs,
          { ...refs, ...Object.fromEntries([...ours.pushed, ...theirs.pushed, ...refuges]) },
          "the refs",
        )
        // With work of its own, a home cannot tell a ref that they deleted from one that it made.
        agrees("refs/heads/old" in refs, here.length > 0, "whether a ref that was deleted elsewhere stays")
        for (const text of [...ours.words, ...theirs.words, "Onward", "bug"])
          ok(words.includes(text), `"${text}" is lost`)
        reach(
          here.length === 0 ? "behind" : kept.length > 0 ? "kept" : "",
          [here, elsewhere].every((it) => it.includes("comment")) ? "joined" : "",
        )
      }),
  ),
]
