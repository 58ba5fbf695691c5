/** Radicle's real CI broker and `rad-job`, beside a seed that `rad node start` runs. */
import { spawn } from "node:child_process"
import { once } from "node:events"
import { existsSync, readFileSync, writeFileSync } from "node:fs"
import { delimiter, join } from "node:path"
import { expect, onTestFailed, onTestFinished, test } from "vitest"
import { ciToolsPrograms } from "../../scripts/heartwood-location.ts"
import { attachNode, type Repo } from "../../src/index.ts"
import { heartwood } from "../interop/cli/heartwood-programs.ts"
import { controlClient } from "../support/control-client.ts"
import { arrival } from "../support/network.ts"
import { eventually, listeningNode } from "../support/nodes.ts"
import { builtPrograms } from "../support/programs.ts"
import { founder, idIn, type ShellUser, shellUser } from "../support/shell-user.ts"

if (!existsSync(join(ciToolsPrograms, "cib")))
  throw new Error(`The CI broker is not in ${ciToolsPrograms}. \`npm run test:ci-tools\` installs it.`)

const sapwood = builtPrograms()

/** It notes each request, and fails a patch whose title asks for that. */
const adapter = `#!/bin/sh
read -r request
printf '%s\\n' "$request" >> "$(dirname "$0")/requests"
echo '{"response":"triggered","run_id":{"id":"run"},"info_url":"https://ci.example/run"}'
case "$request" in *"Add blight"*) result=failure ;; *) result=success ;; esac
echo "{\\"response\\":\\"finished\\",\\"result\\":\\"$result\\"}"
`

/** Gives the commits that runs have been started for. */
const startBroker = async ({ folder, home, environment }: ShellUser) => {
  const at = (name: string) => join(folder, name)
  writeFileSync(at("adapter"), adapter, { mode: 0o755 })
  writeFileSync(at("requests"), "")
  const config = {
    db: at("broker.db"),
    adapters: { ci: { command: at("adapter") } },
    triggers: ["PatchCreated", "PatchUpdated"].map((filter) => ({ adapter: "ci", filters: [filter] })),
  }
  writeFileSync(at("broker.json"), JSON.stringify(config))
  const words = ["--config", at("broker.json"), "--log-level", "info", "process-events"]
  const broker = spawn("cib", words, { env: environment, stdio: ["ignore", "ignore", "pipe"] })
  const [log, exited] = [broker.stderr.toArray(), once(broker, "exit")]
  onTestFinished(async () => {
    broker.kill("SIGKILL")
    await exited
  })
  onTestFailed(async () =>
    console.error(
      Buffer.concat(await log)
        .toString()
        .slice(-8000),
    ),
  )
  await eventually(async () => expect(await controlClient(home).subscriberCount()).toBe(1))
  return () =>
    readFileSync(at("requests"), "utf8")
      .split("\n")
      .filter(Boolean)
      .map((line) => JSON.parse(line).patch.after)
}

/** A seed of ours that holds the repository of a maintainer who runs Heartwood. */
const seedAndMaintainer = async () => {
  const PATH = `${ciToolsPrograms}${delimiter}${sapwood.PATH}`
  const [seed, alice] = [await shellUser({ ...sapwood, PATH }, "seed"), await founder(heartwood)]
  seed.configure(({ node }) => void (node.seedingPolicy = { default: "allow", scope: "all" }))
  const address = await seed.startNode()
  await alice.startNode()
  await alice.run(`rad seed --no-fetch --scope all ${alice.rid} && rad node connect ${address}`)
  const node = await attachNode({ home: seed.home })
  onTestFinished(node.close)
  return { seed, alice, address, repo: await arrival(node, alice.rid) }
}

const resultsFor = async (repo: Repo, commit: string) =>
  (await repo.jobs.list({ commit })).flatMap(({ runs }) => runs.map(({ status }) => status))

const finished = (repo: Repo, commit: string, status: string) =>
  eventually(async () => expect(await resultsFor(repo, commit)).toEqual([status]))

test("each patch that is pushed to our seed starts exactly one run, whose result repo.jobs reads", async () => {
  const { seed, alice, address, repo } = await seedAndMaintainer()
  const started = await startBroker(seed)
  const bob = await listeningNode("bob")
  await bob.connect(address)
  const copy = await bob.repos.clone(alice.rid)

  await alice.run("git switch -qc pears")
  const first = await alice.commit("pears")
  const patch = idIn((await alice.succeed("git push rad HEAD:refs/patches")).stderr)
  await finished(repo, first, "succeeded")
  await finished(copy, first, "succeeded")
  expect(await copy.jobs.list({ commit: first })).toMatchObject([
    { runs: [{ log: "https://ci.example/run" }] },
  ])

  // None of this may start a run: the same refs by another way, a comment, and announcing again.
  await (await copy.patches.comment(patch, { body: "Ripe" })).confirmed()
  await alice.run("rad sync --announce; true")
  await seed.run(`rad sync ${alice.rid}`)

  const second = await alice.commit("quinces")
  await alice.run("git push rad")
  await finished(repo, second, "succeeded")

  const parent = (await copy.info()).head ?? ""
  const { id: third } = await copy.code.commit({ parent, message: "Add blight", files: { blight: "!" } })
  await copy.patches.open({ head: third, title: "Add blight" })
  await finished(copy, third, "failed")

  await seed.run(`rad clone ${alice.rid} && cd orchard && git switch -qc plums`)
  seed.enter("orchard")
  const fourth = await seed.commit("plums")
  await seed.run("git push rad HEAD:refs/patches && rad sync")
  await finished(copy, fourth, "succeeded")

  // The broker takes its triggers in order, so a repeat of any of those would come before this one.
  const last = await alice.commit("medlars")
  await alice.run("git push rad")
  await finished(repo, last, "succeeded")
  expect(started()).toEqual([first, second, third, fourth, last])
  expect(await seed.attempt("rad doctor")).toMatchObject({ status: 0 })
})

test("rad-job reads a run that we wrote, and we read and pass on one that it wrote", async () => {
  const { seed, alice, repo } = await seedAndMaintainer()
  const commit = await alice.run("git rev-parse HEAD")
  const radJob = (words: string) => seed.run(`rad-job --repository ${alice.rid} ${words}`)
  const { job, run } = await repo.jobs.start({ commit, log: "https://ci.example/ours" })
  await repo.jobs.finish(job, run, { status: "succeeded" })
  const shown = {
    job_id: job,
    oid: commit,
    runs: [
      {
        node_id: seed.nid,
        runs: [{ run_id: run, status: { Finished: "Succeeded" }, log: "https://ci.example/ours" }],
      },
    ],
  }
  expect(JSON.parse(await radJob(`show ${commit}`))).toMatchObject(shown)

  const theirs = await radJob(`run ${commit} https://ci.example/theirs`)
  await radJob(`failed ${commit} ${theirs}`)
  expect(await resultsFor(repo, commit)).toEqual(["succeeded", "failed"])
  await eventually(async () =>
    expect(
      await alice.run(`"$1"/rad-job --repository ${alice.rid} show ${commit}`, ciToolsPrograms),
    ).toContain("Failed"),
  )

  await radJob(`--no-sync run ${commit} https://ci.example/unannounced`)
  await eventually(async () => expect(await resultsFor(repo, commit)).toHaveLength(3))
})

test("rad-job reads a job in which the node has joined a run of its own with one that crossed it", async () => {
  const { seed, alice, repo } = await seedAndMaintainer()
  const commit = await alice.run("git rev-parse HEAD")
  const radJob = (words: string) => seed.run(`rad-job --repository ${alice.rid} ${words}`)
  const { id: job } = await repo.jobs.request({ commit })
  const { run: ours } = await repo.jobs.start({ commit, log: "https://ci.example/ours" })
  // As if rad-job had read the job before our run.
  const ref = `refs/namespaces/${seed.nid}/refs/cobs/xyz.radworks.job/${job}`
  await seed.run(`git -C "$1" update-ref ${ref} ${job}`, (await repo.info()).path)
  const theirs = await radJob(`run ${commit} https://ci.example/theirs`)
  const [{ runs }] = JSON.parse(await radJob(`show ${commit}`)).runs
  expect(new Set(runs.map(({ run_id }) => run_id))).toEqual(new Set([ours, theirs]))
})
