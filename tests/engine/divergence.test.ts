import { expect, test } from "vitest"
import { simulate } from "../../simulations/index.ts"
import { Doc } from "../../src/index.ts"
import { failureOf } from "../support/project.ts"

const crefs = "xyz.radicle.crefs"

/** Three people, of whom the first `delegates` maintain the repository. All but those in `branchless` have `main`. */
const scene = (settings, play) =>
  simulate(async (network) => {
    const { delegates = 2, threshold = 1, branchless = [], rules } = settings
    const nodes = [await network.node("alice")]
    for (const name of ["bob", "carol"]) nodes.push(await network.node(name, { connect: nodes[0].addresses }))
    const origin = await nodes[0].repos.init({ name: "orchard" })
    const { doc, head: root } = await origin.info()
    const repos = [origin, await nodes[1].repos.clone(origin.id), await nodes[2].repos.clone(origin.id)]
    const agree = () => network.converge(origin.id)
    let count = 0
    const people = repos.map((repo, index) => {
      const commit = (parent) => network.commit(nodes[index], { [`file-${++count}`]: "" }, parent)
      return {
        repo,
        did: nodes[index].did,
        push: async (parent, { name = "main", force = false, mayDiverge = false } = {}) => {
          const { path, head } = await commit(parent)
          const report = await repo.push({ path, mayDiverge, refs: [{ name, source: head, force }] })
          await agree()
          return { head, report }
        },
        propose: async (parent, target?) => {
          const { path, head } = await commit(parent)
          const { id } = await repo.patches.open({ path, head, title: "Mend", target })
          await agree()
          return { id, head }
        },
        commit,
      }
    })
    for (const index of [1, 2])
      await repos[index].push({
        refs: [{ name: branchless.includes(index) ? "other" : "main", source: root }],
      })
    await agree()
    const shared = Doc.withEdits(doc, (raw) => {
      Object.assign(raw, { threshold, delegates: people.slice(0, delegates).map(({ did }) => did) })
      if (rules) raw.payload[crefs] = { rules: rules(people) }
    })
    if (delegates > 1) await origin.identity.propose({ title: "Share", doc: shared })
    await agree()
    const canonical = async (name = "refs/heads/main") =>
      (await agree(), await origin.canonicalRefs()).find((ref) => ref.name === name)
    const statusOf = async ({ id }) => (await agree(), await origin.patches.get(id)).state.status
    /** A refusal must leave no trace. */
    const refused = async ({ repo }, call, words, reason = "conflict") => {
      const before = await repo.refs()
      const error = await failureOf(call(repo))
      expect(error).toMatchObject({ _tag: "WriteRefused", reason, message: expect.stringContaining(words) })
      expect(await repo.refs()).toEqual(before)
    }
    const [alice, bob, carol] = people
    await play({ alice, bob, carol, root, agree, canonical, statusOf, refused })
  })

test.for([{}, { branchless: [1] }])("a merge beside the canonical branch is refused: %o", (settings) =>
  scene(settings, async ({ alice, bob, carol, root, canonical, statusOf, refused }) => {
    const patch = await carol.propose(root)
    const { head } = await alice.push(root)
    await refused(bob, (repo) => repo.patches.merge(patch.id), `has moved on to ${head}`)
    await refused(alice, (repo) => repo.patches.merge(patch.id), `has moved on to ${head}`)
    expect(await statusOf(patch)).toBe("open")

    const rebased = await carol.commit(head)
    await carol.repo.patches.update(patch.id, rebased)
    await statusOf(patch)
    await refused(bob, (repo) => repo.patches.merge(patch.id, { revision: patch.id }), "has moved on")
    await bob.repo.patches.merge(patch.id)
    expect(await statusOf(patch)).toBe("merged")
    expect(await canonical()).toMatchObject({ target: rebased.head, lost: null })
  }),
)

test("a push that would make a canonical ref diverge needs force or leave, and then warns", () =>
  scene({}, async ({ alice, bob, carol, root, canonical, refused }) => {
    const { head } = await alice.push(root)
    await refused(bob, () => bob.push(root), `has moved on to ${head}`)
    expect((await carol.push(root)).report.canonical[0].warning).toBeUndefined()
    for (const terms of [{ mayDiverge: true }, { force: true }]) {
      const [{ warning }] = (await bob.push(root, terms)).report.canonical
      expect(warning).toContain("merge it or rebase")
    }
    expect(await canonical()).toMatchObject({ target: head, lost: "diverging-commits" })

    // Work on either side goes on, but no patch is called merged while the branch cannot move.
    const next = await alice.push(head)
    expect(next.report.canonical[0].warning).toContain("have diverged")
    const patch = await carol.propose(next.head)
    await refused(alice, (repo) => repo.patches.merge(patch.id), "have diverged")
    await refused(
      alice,
      (repo) => repo.push({ refs: [{ name: "main", source: patch.head }] }),
      "have diverged",
    )
    const mended = await bob.repo.push({ refs: [{ name: "main", source: next.head, force: true }] })
    expect(mended.canonical).toMatchObject([{ target: next.head, lost: null }])
  }))

test("at a threshold of two, a merge waits for votes, and a rival is refused", () =>
  scene({ threshold: 2 }, async ({ alice, bob, carol, root, canonical, statusOf, refused }) => {
    const [first, rival] = [await carol.propose(root), await carol.propose(root)]
    await alice.repo.patches.merge(first.id)
    expect([await statusOf(first), (await canonical()).target]).toEqual(["open", root])
    await refused(bob, (repo) => repo.patches.merge(rival.id), "have diverged")
    await refused(bob, () => bob.push(root), "have diverged")
    await bob.repo.patches.merge(first.id)
    expect([await statusOf(first), (await canonical()).target]).toEqual(["merged", first.head])
  }))

test("with two of three, neither two merge commits nor a step off the canonical tip pass", () =>
  scene({ delegates: 3, threshold: 2 }, async ({ alice, bob, carol, root, canonical, statusOf, refused }) => {
    const patch = await carol.propose(root)
    const [ours, theirs] = [await alice.commit(patch.head), await bob.commit(patch.head)]
    await alice.repo.patches.merge(patch.id, { path: ours.path, commit: ours.head })
    await statusOf(patch)
    const ownMerge = { path: theirs.path, commit: theirs.head }
    await refused(bob, (repo) => repo.patches.merge(patch.id, ownMerge), ours.head)
    await bob.repo.patches.merge(patch.id)
    expect([await statusOf(patch), (await canonical()).target]).toEqual(["merged", patch.head])
    await refused(bob, () => bob.push(patch.head), ours.head)
    const late = await carol.propose(root)
    await refused(carol, (repo) => repo.patches.merge(late.id), `has moved on to ${patch.head}`)
  }))

test("other canonical branches and tags are guarded too, and only their voters merge into them", () => {
  const rules = ([alice]) => ({
    "refs/heads/next": { allow: "delegates", threshold: 1 },
    "refs/heads/stable": { allow: [alice.did], threshold: 1 },
    "refs/tags/*": { allow: "delegates", threshold: 1 },
  })
  return scene({ rules }, async ({ alice, bob, carol, root, canonical, refused }) => {
    const [patch, backport] = [
      await carol.propose(root, "refs/heads/next"),
      await carol.propose(root, "stable"),
    ]
    for (const name of ["refs/heads/next", "refs/tags/v1"]) {
      const { head } = await alice.push(root, { name })
      await refused(bob, () => bob.push(root, { name }), head)
      expect(await canonical(name)).toMatchObject({ target: head, lost: null })
    }
    await refused(bob, (repo) => repo.patches.merge(patch.id), "refs/heads/next has moved on")
    await refused(bob, (repo) => repo.patches.merge(backport.id), "no vote", "unauthorized")
  })
})

test("a new delegate whose branch has diverged is admitted only by force", () =>
  scene({}, async ({ alice, bob, carol, root, agree, canonical, refused }) => {
    await alice.push(root)
    const { head } = await carol.push(root)
    const doc = Doc.withEdits((await alice.repo.info()).doc, (raw) => raw.delegates.push(carol.did))
    const { id } = await alice.repo.identity.propose({ title: "Add Carol", doc })
    await agree()
    await refused(bob, (repo) => repo.identity.accept(id), head)
    await bob.repo.identity.accept(id, { force: true })
    expect((await canonical()).lost).toBe("diverging-commits")
  }))
