/** The two promises, against the release itself: its homes open whole, its programs keep working, and its nodes are peers. */
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import fc from "fast-check"
import { Level } from "level"
import { afterAll, beforeAll, describe, expect, test } from "vitest"
import { installRelease, releaseRoot } from "../../../scripts/release.ts"
import { blocksOf } from "../../support/manual.ts"
import { commitFiles, eventually, snapshotOf, temporaryFolder, workingCopy } from "../../support/nodes.ts"
import { compile, installBoth, run } from "./builds.ts"
import { openPuppet, startPuppet } from "./puppeteer.ts"

const scratch = realpathSync(mkdtempSync(join(tmpdir(), "sapwood-release-")))
const [release, today] = [join(scratch, "release"), join(scratch, "today")]
const seed = Number(process.env.RELEASE_SEED ?? 1)
const fractions = (count) => fc.sample(fc.noBias(fc.nat(1000)), { seed, numRuns: count }).map((n) => n / 1000)

// The names of the tests come from the release's files.
installRelease()
beforeAll(() => installBoth({ release, today }), 900_000)
afterAll(() => rmSync(scratch, { recursive: true, force: true }))

const copyOf = (home) => {
  const copy = temporaryFolder()
  cpSync(home, copy, { recursive: true, filter: (path) => !path.endsWith("sapwood/control") })
  return copy
}

/** Opens a home with today's package, and leaves it open. */
const expectWhole = async (home, contents) => {
  const node = await openPuppet(today, home)
  expect(node.notices).toEqual([])
  expect(await node.ask("contents")).toMatchObject(contents)
  expect(await node.node("check")).toEqual([])
  return node
}

const expectReadByRelease = async (home, contents) => {
  const old = await openPuppet(release, home)
  expect(await old.ask("contents")).toEqual(contents)
  await old.kill()
}

describe(`a home that the release wrote (RELEASE_SEED=${seed})`, () => {
  const sample = join(release, "fixtures/formats/1")
  let contents, orchard

  // The release's own story: an inbox, policies, transactions, a patch, custom objects and a mended fork.
  beforeAll(async () => {
    await compile(join(releaseRoot, "tests/formats/write-home.ts"), join(release, "formats/write-home.js"))
    await run(release, process.execPath, "formats/write-home.js")
    contents = JSON.parse(readFileSync(`${sample}.json`, "utf8"))
    orchard = contents.repos.find(({ notes }) => notes.length > 0)
  })

  const releasedHome = async () => {
    const home = temporaryFolder()
    await run(home, "tar", "-xzf", `${sample}.tar.gz`)
    return home
  }

  test("opens whole, goes on from its cursor, and is then refused by the release, untouched", async () => {
    const home = await releasedHome()
    const node = await expectWhole(home, contents)
    await node.repo(orchard.info.id, "issues.comment", orchard.issues[0].id, { body: "Upgraded" })
    expect(await node.ask("changesAfter", contents.changes.at(-1).cursor)).toMatchObject([
      { type: "issue.updated" },
      { type: "transaction.submitted" },
    ])
    await node.close()

    const before = snapshotOf(home)
    await expect(openPuppet(release, home)).rejects.toMatchObject({ _tag: "FormatTooNew" })
    expect(snapshotOf(home)).toEqual(before)
  })

  test("still knows of a fork that the release had noticed, and mends it", async () => {
    const home = await releasedHome()
    const { id } = orchard.info
    const peer = await openPuppet(release, temporaryFolder(), "tcp")
    const twin = await openPuppet(release, copyOf(home), "tcp")
    await twin.repo(id, "issues.open", { title: "From the twin" })
    await peer.node("connect", twin.address)
    await peer.node("repos.clone", id)
    await twin.close()
    const old = await openPuppet(release, home, "tcp")
    await old.node("connect", peer.address)
    await eventually(async () => expect(await old.repo(id, "info")).toMatchObject({ forked: true }))
    await old.close()

    const node = await openPuppet(today, home, "tcp")
    await expect(node.repo(id, "issues.open", { title: "Too soon" })).rejects.toMatchObject({
      reason: "forked",
    })
    await node.node("connect", peer.address)
    await node.repo(id, "catchUp")
    await node.repo(id, "issues.open", { title: "Mended" })
    await eventually(async () =>
      expect((await peer.repo(id, "issues.list")).map(({ title }) => title)).toEqual(
        expect.arrayContaining(["From the twin", "Mended"]),
      ),
    )
    expect(await node.node("check")).toEqual([])
  })

  test("shows the jobs that the release had fetched", async () => {
    const [home, peer] = [temporaryFolder(), await openPuppet(today, temporaryFolder(), "tcp")]
    const { id } = await peer.node("repos.init", { name: "checked" })
    const { job, run: uuid } = await peer.repo(id, "jobs.start", {
      commit: "HEAD",
      log: "https://ci.example/1",
    })
    await peer.repo(id, "jobs.finish", job, uuid, { status: "failed" })
    const old = await openPuppet(release, home, "tcp")
    await old.node("connect", peer.address)
    await old.node("repos.clone", id)
    await old.close()

    const node = await openPuppet(today, home)
    expect(await node.repo(id, "jobs.list", { commit: "HEAD" })).toMatchObject([
      { id: job, runs: [{ id: uuid, status: "failed" }] },
    ])
    expect(await node.node("check")).toEqual([])
  })

  test.each(fractions(3))(
    "killed among its writes (%d), holds every one that was acknowledged",
    async (fraction) => {
      const home = await releasedHome()
      const [{ id }, issue] = [orchard.info, orchard.issues[0].id]
      const old = await openPuppet(release, home)
      const acknowledged = []
      const comment = async () =>
        acknowledged.push((await old.repo(id, "issues.comment", issue, { body: "More" })).id)
      await comment()
      const writers = [1, 2, 3].map(async () => {
        for (;;) await comment()
      })
      await Promise.all([Promise.allSettled(writers), sleep(fraction * 300).then(old.kill)])

      const witness = await openPuppet(release, copyOf(home))
      const { changes, transactions, inbox, seeding, following } = await witness.ask("contents")
      const node = await expectWhole(home, { changes, transactions, inbox, seeding, following })
      const shown = await node.repo(id, "issues.get", issue)
      expect(shown).toMatchObject(await witness.repo(id, "issues.get", issue))
      expect(shown.comments.map((each) => each.id)).toEqual(expect.arrayContaining(acknowledged))
    },
  )

  test("killed while a large intake is half in its log, is as before the intake, and can repeat it", async () => {
    const [home, issueCount] = [await releasedHome(), 1000]
    const source = await openPuppet(release, temporaryFolder(), "tcp")
    const { id } = await source.node("repos.init", { name: "large" })
    await source.ask("fill", id, issueCount)
    const old = await openPuppet(release, home, "tcp")
    await old.node("connect", source.address)
    // The release writes over 6 MiB in parts of 2 MiB. This is within the second, so the first is whole.
    await old.ask("dieOnceGrown", join(home, "sapwood/log"), 3 * 2 ** 20)
    await expect(old.node("repos.clone", id)).rejects.toThrow("SIGKILL")

    const log = new Level(join(copyOf(home), "sapwood/log"))
    expect(await log.get("t"), "format 1's marker of an unfinished batch").toBeDefined()
    await log.close()

    const node = await openPuppet(today, home, "tcp")
    const now = await node.ask("contents")
    expect(now.changes.slice(0, contents.changes.length)).toMatchObject(contents.changes)
    expect(now.repos.filter(({ info }) => info.id !== id)).toMatchObject(contents.repos)
    expect(now.transactions).toMatchObject(contents.transactions)
    await node.node("connect", source.address)
    await node.node("repos.clone", id)
    expect(await node.repo(id, "issues.counts")).toMatchObject({ open: issueCount })
    expect([node.notices, await node.node("check")]).toEqual([[], []])
  })

  test("survives kill -9 at random moments of its migration", async () => {
    const original = await releasedHome()
    const old = await openPuppet(release, original)
    await old.ask("fill", orchard.info.id, 200)
    const larger = await old.ask("contents")
    await old.close()

    const timer = await startPuppet(today)
    const [timedHome, startMs] = [copyOf(original), performance.now()]
    await timer.ask("open", { home: timedHome })
    const migrationMs = performance.now() - startMs

    let killedMidway = 0
    const moments = fractions(12)
    while (moments.length > 0) {
      const home = copyOf(original)
      // The second kill meets what the first one left.
      for (const fraction of moments.splice(0, 2)) {
        const victim = await startPuppet(today)
        const [opening] = await Promise.allSettled([
          victim.ask("open", { home }),
          sleep(fraction * migrationMs).then(victim.kill),
        ])
        if (opening.status === "fulfilled") continue
        expect(opening.reason.message).toContain("SIGKILL")
        // Until the home is marked as newer, the release must still be able to read it.
        if (readFileSync(join(home, "sapwood/format"), "utf8") !== "1\n") killedMidway++
        else await expectReadByRelease(copyOf(home), larger)
      }
      await (await expectWhole(home, larger)).kill()
    }
    expect(killedMidway).toBeGreaterThan(0)
  })
})

describe("a program written against the release", () => {
  const pages = ["README.md", ...readdirSync(join(releaseRoot, "docs")).map((name) => `docs/${name}`)]
  const snippets = pages
    .filter((page) => page.endsWith(".md"))
    .flatMap((page) =>
      blocksOf(join(releaseRoot, page), "ts").map((code, index) => [
        `${page.replaceAll(/\W/g, "-")}-${index + 1}.ts`,
        code,
      ]),
    )
  const examples = readdirSync(join(releaseRoot, "examples")).map((name) => `examples/${name}/main.ts`)
  const entries = Object.keys(JSON.parse(readFileSync(join(releaseRoot, "package.json"), "utf8")).exports)
    .filter((entry) => entry !== "./package.json")
    .map((entry) => `sapwood${entry.slice(1)}`)
  const programs = join(today, "programs")

  beforeAll(() => {
    cpSync(join(releaseRoot, "examples"), join(programs, "examples"), { recursive: true })
    for (const [name, code] of snippets) writeFileSync(join(programs, name), code)
  })

  /** Gives the compiler's complaints about a folder of today's project. */
  const typeCheck = (folder) => {
    const compilerOptions = {
      strict: true,
      module: "nodenext",
      target: "es2023",
      types: ["node"],
      noEmit: true,
      skipLibCheck: true,
      allowImportingTsExtensions: true,
    }
    writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions }))
    return run(folder, join(import.meta.dirname, "../../../node_modules/.bin/tsc"))
  }

  test("compiles", async () => {
    expect(snippets.length).toBeGreaterThan(10)
    expect(await typeCheck(programs)).toBe("")
  })

  test.each([...snippets.map(([name]) => name), ...examples])(
    "runs and exits by itself: %s",
    async (name) => {
      const folder = mkdtempSync(join(today, "run-"))
      cpSync(workingCopy(), join(folder, "my-project"), { recursive: true })
      await compile(join(programs, name), join(folder, "main.js"))
      await expect(run(folder, process.execPath, "main.js")).resolves.toBeTypeOf("string")
    },
  )

  test("finds every value that was exported, with its members", async () => {
    const lister = `
      const names = []
      for (const entry of ${JSON.stringify(entries)})
        for (const [name, value] of Object.entries(await import(entry)))
          names.push(entry + " " + name + ": " + typeof value, ...Object.keys(value).map((key) => entry + " " + name + "." + key))
      console.log(JSON.stringify(names))`
    const namesIn = async (project) =>
      JSON.parse(await run(project, process.execPath, "--input-type=module", "-e", lister))
    const [before, now] = await Promise.all([namesIn(release), namesIn(today)])
    expect(before).toContain("sapwood openNode: function")
    expect(before.filter((name) => !now.includes(name))).toEqual([])
  })

  test("may pass a call as a callback, also one that has since gained options", async () => {
    const folder = join(today, "callbacks")
    mkdirSync(folder)
    const program = `
      import { openNode } from "sapwood"
      const node = await openNode({ home: "home", alias: "alice" })
      const repo = await node.repos.init({ name: "orchard" })
      const ids = [(await repo.issues.open({ title: "One" })).id, (await repo.issues.open({ title: "Two" })).id]
      for (const id of ids) await repo.issues.close(id)
      await Promise.all(ids.map(repo.issues.reopen))
      await Promise.all(ids.map(repo.issues.delete))
      const none: string[] = []
      none.map(repo.patches.delete)
      const [{ id: current }] = (await repo.identity.get()).revisions
      const accepted = await Promise.all([current].map(repo.identity.accept)).catch((error) => error._tag)
      none.map(repo.identity.reject)
      none.map(repo.identity.redact)
      console.log(JSON.stringify([accepted, await repo.issues.counts()]))
      await node.close()`
    writeFileSync(join(folder, "main.ts"), program)
    expect(await typeCheck(folder)).toBe("")
    await compile(join(folder, "main.ts"), join(folder, "main.js"))
    expect(JSON.parse(await run(folder, process.execPath, "main.js"))).toEqual([
      "WriteRefused",
      { open: 0, closed: 0 },
    ])
  })

  test("finds every type that was exported", async () => {
    const folder = join(today, "types")
    mkdirSync(folder)
    for (const entry of entries) {
      const stem = entry.replaceAll("/", "-")
      const report = readFileSync(join(releaseRoot, `api-report/${stem}.api.md`), "utf8")
      const declaration = /^export (?:abstract )?(?:\w+ (\w+)|\{ (?:\w+ as )?(\w+) \})/gm
      const names = new Set([...report.matchAll(declaration)].map(([, name, alias]) => name ?? alias))
      expect(names.size).toBeGreaterThan(0)
      writeFileSync(join(folder, `${stem}.ts`), `export type { ${[...names].join(", ")} } from "${entry}"`)
    }
    expect(await typeCheck(folder)).toBe("")
  })
})

describe.each(["tcp", "libp2p"])("the release's node, over %s", (transport) => {
  test.each([
    ["serves today's", release, today],
    ["is served by today's", today, release],
  ])("%s, and both end with the same issues, patches and refs", async (_, founderProject, guestProject) => {
    const [founder, guest] = await Promise.all(
      [founderProject, guestProject].map((project) => openPuppet(project, temporaryFolder(), transport)),
    )
    const path = workingCopy()
    const privacy = transport === "libp2p" ? { visibility: "private", allow: [guest.did] } : {}
    const { id } = await founder.node("repos.init", { path, name: "orchard", ...privacy })
    const issue = await founder.repo(id, "issues.open", { title: "Leaks" })
    await guest.node("connect", founder.address)
    await guest.node("repos.clone", id, { seeds: [founder.id] })

    const head = commitFiles(path, { "roof.txt": "mended" })
    await guest.repo(id, "issues.comment", issue.id, { body: "Seen it too" })
    const patch = await guest.repo(id, "patches.open", { path, title: "Mend the roof" })
    await eventually(() => founder.repo(id, "patches.get", patch.id))
    await founder.repo(id, "patches.merge", patch.id)

    const repositoryOf = async (node) => (await node.ask("contents")).repos
    const [old, current] = founderProject === release ? [founder, guest] : [guest, founder]
    await eventually(async () => {
      expect(await guest.repo(id, "info")).toMatchObject({ head })
      const [[{ issues, patches, refs, canonical }], now] = [
        await repositoryOf(old),
        await repositoryOf(current),
      ]
      expect(now).toMatchObject([{ issues, patches, refs, canonical }])
      expect([issues, patches]).toMatchObject([
        [{ comments: [{ body: "Seen it too" }] }],
        [{ state: { status: "merged" } }],
      ])
      for (const node of [founder, guest])
        expect(new Set((await node.node("transactions.list")).map(({ state }) => state.status))).toEqual(
          new Set(["confirmed"]),
        )
    })
  })
})
