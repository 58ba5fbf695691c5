import * as Result from "effect/Result"
import { describe, expect, test } from "vitest"
import { jobType } from "../../src/core/cob/job.ts"
import { decodeActions } from "../../src/core/cob/reducer.ts"
import type { Repo } from "../../src/index.ts"
import { bothWays } from "../support/both-ways.ts"
import { git } from "../support/nodes.ts"
import { failureOf, project, team } from "../support/project.ts"

const type = "xyz.radworks.job"
const [uuid, otherUuid] = ["67e55044-10b1-426f-9247-bb680e5fe0c8", "00000000-0000-0000-0000-000000000001"]
const log = "https://ci.example/"
const [run, otherRun] = [{ Run: { uuid, log } }, { Run: { uuid: otherUuid, log } }]
const finished = (reason: string) => ({ Finished: { uuid, reason } })

/** Writes actions as they are, as another program might. */
const writeRaw = async (repo: Repo, actions: object[], object?: string) =>
  (await repo.cobs.write(type, { object, actions, related: [] })).object

const decoded = (text: string) => Result.getOrUndefined(decodeActions(jobType.decode, [text]))?.[0]

test.each([
  [`{"Run":{"uuid":"${uuid.toUpperCase()}","log":"HTTPS://CI.example:443"}}`, run],
  [`{"Run":{"uuid":"${uuid.replaceAll("-", "")}","log":"${log}","more":1}}`, run],
  [`{"Run":{"uuid":"{${uuid}}","log":"${log}"}}`, run],
  [`{"Run":["urn:uuid:${uuid}","${log}"]}`, run],
  [`{"Finished":{"uuid":"${uuid}","reason":{"Failed":null}}}`, finished("Failed")],
])("%s is read", (text, action) => expect(decoded(text)).toEqual(action))

test.each([
  `{"Run":{"uuid":"${uuid}","log":"${log}"},"parents":[]}`,
  `{"Run":{"uuid":"${uuid}","log":"${log}"},"Run":{"uuid":"${uuid}","log":"${log}"}}`,
  `{"Run":{"uuid":"${uuid}","uuid":"${uuid}","log":"${log}"}}`,
  `{"run":{"uuid":"${uuid}","log":"${log}"}}`,
  `{"Run":{"uuid":"${uuid}","log":"/builds/7"}}`,
  `{"Run":{"uuid":"{${uuid.replaceAll("-", "")}}","log":"${log}"}}`,
  `{"Run":{"uuid":"${uuid}"}}`,
  `{"Finished":{"uuid":"${uuid}","reason":"failed"}}`,
  `{"Finished":{"uuid":"${uuid}","reason":{"Failed":{}}}}`,
  `{"Request":{"oid":"67e55044"}}`,
  `{}`,
])("%s is not read", (text) => expect(decoded(text)).toBeUndefined())

test("the operations have the bytes, messages and parents that Radicle's CI writes", async () => {
  const { repo } = await project()
  const { path, head } = await repo.info()
  const started = await repo.jobs.start({
    commit: "main",
    log: "https://ci.example",
    run: uuid.toUpperCase(),
  })
  const ended = await repo.jobs.finish(started.job, uuid, { status: "succeeded" })
  const identity = (await repo.identity.get()).current.id
  const shown = (id: string) => [
    git(path, "log", "-1", "--format=%s", id),
    git(path, "log", "-1", "--format=%P", id).split(" ").sort(),
    git(path, "show", `${id}:0`),
    git(path, "show", `${id}:manifest`),
  ]
  const manifest = `{"typeName":"${type}","version":1}`
  expect([started.job, started.id, ended.id].map(shown)).toEqual([
    ["Request job", [head, identity].map(String).sort(), `{"Request":{"oid":"${head}"}}`, manifest],
    ["Run node job", [started.job, identity].sort(), `{"Run":{"log":"${log}","uuid":"${uuid}"}}`, manifest],
    [
      "Finished node job",
      [started.id, identity].sort(),
      `{"Finished":{"reason":"Succeeded","uuid":"${uuid}"}}`,
      manifest,
    ],
  ])
})

describe.each(bothWays)("%s", (_, reach) => {
  test("runs that start together share one job, and a watch sees them end", async () => {
    const { node, repo } = await project()
    const { jobs } = await (await reach(node)).repos.get(repo.id)
    const lists = jobs.watchList({ commit: "main" })[Symbol.asyncIterator]()
    expect((await lists.next()).value).toEqual([])

    const start = () => jobs.start({ commit: "main", log, writtenAt: 1000 })
    const [one, two] = await Promise.all([start(), start()])
    expect(one.run).toMatch(/^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/)
    const states = jobs.watch(one.job.slice(0, 7))[Symbol.asyncIterator]()
    expect((await states.next()).value.runs).toHaveLength(2)
    await jobs.finish(two.job.slice(0, 7), two.run, { status: "failed", writtenAt: 2000 })

    const job = await jobs.get(one.job)
    expect(job).toMatchObject({ commit: await repo.code.resolve("main"), author: node.did, createdAt: 1000 })
    expect(job.runs).toEqual(
      expect.arrayContaining([
        { id: one.run, author: node.did, status: "started", log, updatedAt: 1000 },
        { id: two.run, author: node.did, status: "failed", log, updatedAt: 2000 },
      ]),
    )
    expect([(await states.next()).value, await jobs.list()]).toEqual([job, [job]])
    expect((await lists.next()).value).toMatchObject([{ id: job.id }])
    await Promise.all([lists.return?.(), states.return?.()])
  })
})

test("a write that would do nothing, or that others could not read, is refused and leaves nothing", async () => {
  const { node, repo } = await project()
  const { jobs } = repo
  const { job } = await jobs.start({ commit: "main", log, run: uuid })
  const [cursor, absent] = [await node.cursor(), "1".repeat(40)]
  for (const [call, tag, words] of [
    [() => jobs.start({ commit: "main", log, run: uuid }), "WriteRefused", "already"],
    [() => jobs.finish(job, otherUuid, { status: "failed" }), "WriteRefused", "no run"],
    [() => jobs.finish(job, "7", { status: "failed" }), "InvalidInput", "UUID"],
    [() => jobs.finish(job, uuid, { status: "started" }), "InvalidInput", "succeeded"],
    [() => jobs.start({ commit: "main", log: "build.txt" }), "InvalidInput", "whole URL"],
    [() => jobs.start({ commit: absent, log }), "NotFound", "no commit"],
    [() => jobs.list({ commit: "topic" }), "NotFound", "no commit"],
    [() => jobs.get(absent), "NotFound", "no job"],
  ] as const)
    expect(await failureOf(call())).toMatchObject({ _tag: tag, message: expect.stringContaining(words) })
  expect([await node.cursor(), await jobs.list({ commit: absent })]).toEqual([cursor, []])
})

test("there is no job unless its first action requests a stored commit", async () => {
  const { repo } = await project()
  const { id: oid, tree } = await repo.code.show("main")
  for (const actions of [
    [run, { Request: { oid } }],
    [{ Request: { oid: tree } }],
    [{ Request: { oid: "1".repeat(40) } }],
    [{ Request: { oid } }, { Cancel: {} }],
    [{ Request: { oid }, parents: [] }],
  ])
    expect(await failureOf(repo.jobs.get(await writeRaw(repo, actions)))).toMatchObject({ _tag: "NotFound" })
  expect([await repo.jobs.list(), await repo.jobs.list({ commit: oid })]).toEqual([[], []])
})

test("an action that does nothing stays, and an unreadable one is dropped with all that follows it", async () => {
  const { repo } = await project()
  const oid = await repo.code.resolve("main")
  const id = await writeRaw(repo, [{ Request: { oid } }, finished("Succeeded"), run])
  await writeRaw(repo, [{ Request: { oid: "1".repeat(40) } }, { Run: { uuid, log: "ci:other" } }], id)
  await writeRaw(repo, [finished("Succeeded"), finished("Failed")], id)
  await writeRaw(repo, [otherRun, { Cancel: {} }], id)
  await writeRaw(repo, [finished("Succeeded")], id)
  expect(await repo.jobs.get(id)).toMatchObject({ commit: oid, runs: [{ id: uuid, status: "failed", log }] })

  await repo.jobs.start({ commit: oid, log, run: otherUuid })
  expect((await repo.jobs.get(id)).runs.map((each) => each.id)).toEqual([uuid, otherUuid])
})

test("anyone reports runs and ends only their own, and jobs made apart are all shown", async () => {
  const { nodes, repos, agree, split, heal } = await team(2)
  const [alice, bob] = repos
  const { id: commit } = await bob.code.commit({ parent: "main", message: "Unpushed", files: { a: "a" } })
  const { job } = await bob.jobs.start({ commit, log, run: uuid })
  await agree()
  expect(await failureOf(alice.jobs.finish(job, uuid, { status: "failed" }))).toMatchObject({
    _tag: "WriteRefused",
  })
  await writeRaw(alice, [finished("Failed")], job)
  await alice.jobs.start({ commit, log, run: uuid })
  await alice.jobs.finish(job, uuid, { status: "succeeded" })

  await split()
  const apart = await Promise.all(repos.map(({ jobs }) => jobs.start({ commit: "main", log })))
  await heal()
  const ids = apart.map((each) => each.job).sort()
  expect((await alice.jobs.list({ commit: "main" })).map(({ id }) => id)).toEqual(ids)
  expect((await bob.jobs.get(job)).runs).toMatchObject([
    { id: uuid, author: nodes[1].did, status: "started" },
    { id: uuid, author: nodes[0].did, status: "succeeded" },
  ])
  expect(await alice.jobs.list()).toEqual(await bob.jobs.list())
  expect((await bob.jobs.start({ commit: "main", log })).job).toBe(ids[0])

  await split()
  await alice.cobs.delete(type, job)
  await nodes[0].policies.seed(alice.id, { scope: "followed" })
  await alice.clean()
  expect((await alice.jobs.list()).map(({ id }) => id)).toEqual([apart[0].job])
  expect(await nodes[0].check()).toEqual([])
})
