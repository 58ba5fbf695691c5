/** Reading code without Git, and what a large commit costs a server that a stranger asks for it. */
import assert from "node:assert/strict"
import { spawn } from "node:child_process"
import { once } from "node:events"
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { buildRoot, isRelease } from "./build.ts"
import { alone, compared, inTurn, type Row, sampleOf, timed } from "./measure.ts"
import { type Stage, storageOf, until } from "./stage.ts"
import { textOf } from "./workloads.ts"

const MiB = 2 ** 20

async function* smallReads(stage: Stage): AsyncGenerator<Row> {
  const user = await stage.sapwood("reader")
  const node = await user.open()
  const { id, code } = await node.repos.init({ name: "orchard" })
  const pathOf = (index: number) => `src/${index % 10}/${index}.txt`
  const fileOf = (index: number, changed = -1) =>
    Array.from(
      { length: 200 },
      (_, line) => `${textOf(stage.seed, `${index} ${line} ${line === changed}`, 8)}\n`,
    ).join("")
  const files = Object.fromEntries(Array.from({ length: 300 }, (_, index) => [pathOf(index), fileOf(index)]))
  const base = (await code.commit({ parent: "main", message: "Plant", files })).id
  const runs = 30
  const heads: string[] = []
  for (let run = 0; run < runs; run++) {
    const changes = Object.fromEntries([run, 100 + run].map((index) => [pathOf(index), fileOf(index, 100)]))
    heads.push((await code.commit({ parent: base, message: "Prune", files: changes })).id)
  }
  await node.close()

  // Opened again, and each run reads other files, so that none comes from a cache of ours.
  const reopened = await user.open()
  const repo = await reopened.repos.get(id)
  const git = (...parameters: string[]) => user.git(parameters, { cwd: storageOf(user, id) })
  const samples = await inTurn(runs, {
    file: (run) => timed(() => repo.code.file(base, pathOf(200 + run))),
    gitFile: (run) => timed(() => git("cat-file", "blob", `${base}:${pathOf(200 + run)}`)),
    diff: (run) =>
      timed(async () => assert.equal((await repo.code.diff(base, heads[run] ?? "")).additions, 2)),
    gitDiff: (run) => timed(() => git("diff-tree", "-p", base, heads[run] ?? "")),
  })
  await reopened.close()
  yield compared("Read a file of 200 lines", samples.file, "starting Git", samples.gitFile)
  yield compared("Diff of two such files", samples.diff, "starting Git", samples.gitDiff)
}

/** Asks a new `rad web` for one path. Meanwhile it asks for a trifle again and again, to see how long that has to wait. */
const requestAlone = async (home: string, path: string) => {
  const command = [join(buildRoot, "dist/bin/rad.js"), "web", "--no-open", "--listen", "127.0.0.1:0"]
  const server = spawn(process.execPath, command, { env: { RAD_HOME: home, PATH: process.env.PATH } })
  const exited = once(server, "exit")
  try {
    let printed = ""
    for (const output of [server.stdout, server.stderr])
      output.on("data", (chunk) => (printed += String(chunk)))
    const originOf = () => /http:\/\/127\.0\.0\.1:\d+(?=\D)/.exec(printed)?.[0]
    await until(
      "the server to start",
      () => (assert(server.exitCode === null, printed), originOf() !== undefined),
      20,
    )
    const get = async (wanted: string) => {
      const response = await fetch(`${originOf()}/api/v1${wanted}`)
      assert.equal(response.status, 200)
      await response.arrayBuffer()
    }
    await get("")
    const state = { isAnswered: false, waitMs: 0 }
    const answered = get(path).finally(() => (state.isAnswered = true))
    const probe = async () => {
      for (; !state.isAnswered; await sleep(2))
        state.waitMs = Math.max(state.waitMs, await timed(() => get("")))
    }
    await Promise.all([answered, probe()])
    const peakKiB = Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${server.pid}/status`, "utf8"))?.[1])
    return { waitMs: state.waitMs, peakMiB: peakKiB / 1024 }
  } finally {
    server.kill()
    await exited
  }
}

async function* largeCommits(stage: Stage): AsyncGenerator<Row> {
  const user = await stage.sapwood("host")
  const node = await user.open()
  const repo = await node.repos.init({ name: "orchard" })
  const commits: [name: string, id: string][] = []
  for (const [sizeMiB, fileCount] of [
    [5.1, 1],
    [51, 1],
    [5.1, 50],
    [51, 500],
  ] as const) {
    const files: Record<string, string> = {}
    for (let file = 0, row = 0; file < fileCount; file++) {
      let text = ""
      while (text.length < (sizeMiB * MiB) / fileCount) text += `${row},${row++ % 97}\n`
      files[`${file}.csv`] = text
    }
    const { id } = await repo.code.commit({ parent: "main", message: "Add data", files })
    commits.push([`${sizeMiB} MiB of text in ${fileCount === 1 ? "one file" : `${fileCount} files`}`, id])
  }
  await node.close()
  for (const [name, id] of commits) {
    const runs = []
    while (runs.length < 3) runs.push(await requestAlone(user.home, `/repos/${repo.id}/commits/${id}`))
    yield alone(
      `Peak memory of a server that is asked for a commit of ${name}`,
      sampleOf(runs.map(({ peakMiB }) => peakMiB)),
      "MiB",
    )
    yield alone("Longest wait of another request meanwhile", sampleOf(runs.map(({ waitMs }) => waitMs)))
  }
}

export async function* code(stage: Stage): AsyncGenerator<Row> {
  // The release has no `repo.code`.
  if (isRelease) return
  yield* smallReads(stage)
  yield* largeCommits(stage)
}
