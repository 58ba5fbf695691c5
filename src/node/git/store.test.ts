import {
  cpSync,
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import fc from "fast-check"
import { afterEach, expect, test, vi } from "vitest"
import { fuzzRuns, mutationsOf } from "../../../tests/support/mutate.ts"
import { gitBytes, gitLines, growingHistory } from "../../../tests/support/real-git.ts"
import { inDirectory } from "../../../tests/support/scoped.ts"
import { makeObject } from "../../core/git/object.ts"
import { bareRepoId, type Oid } from "../../core/ids.ts"
import {
  objectsIn,
  sampleLine,
  samplePack,
  sampleRepo,
} from "../../../property-tests/acceptance/git-samples.ts"
import type { GitRepository, WorkingCopy } from "../../ports/git-store.ts"
import { loosePath } from "./object-directory.ts"
import { openDiskGitStore } from "./store.ts"

const user = { name: 'a"b\\c#d;é', email: "a@z6Mk" }
const repo = sampleRepo("one")
const open = (storage: string, git?: string) => openDiskGitStore({ storage, user, git })
const created = (storage: string, git?: string) =>
  Effect.flatMap(open(storage, git), (store) =>
    Effect.as(store.repository(repo).create, store.repository(repo)),
  )
const allObjects = (path: string) => gitLines(path, ["cat-file", "--batch-all-objects", "--batch-check"])
const fsck = (path: string) => gitLines(path, ["fsck", "--strict", "--no-dangling"])
const packsOf = (path: string) =>
  readdirSync(join(path, "objects/pack")).filter((name) => name.endsWith(".idx"))

function* fetch(from: Pick<WorkingCopy, "pack">, to: GitRepository, tip: Oid, haves: Oid[] = []) {
  const quarantine = yield* to.quarantine(2 ** 30)
  yield* quarantine.receive(from.pack({ wants: [tip], haves }))
  expect(yield* quarantine.isComplete([tip])).toBe(true)
  yield* quarantine.accept
  yield* to.setRefs([["refs/tags/fetched", tip]])
}

function* expectToReadAsGit(repository: GitRepository) {
  const expected = allObjects(repository.path)
  const oids = expected.map((line) => line.slice(0, 40) as Oid)
  const infos = yield* repository.info(oids)
  expect(infos.map((info, index) => `${oids[index]} ${info?.type} ${info?.sizeBytes}`)).toEqual(expected)
  expect(
    (yield* repository.read(oids, Infinity)).map((read) => read && makeObject(read.type, read.data).oid),
  ).toEqual(oids)
}

afterEach(() => vi.unstubAllEnvs())

test(
  "Git finds nothing wrong with our objects, packs, refs and configuration",
  inDirectory(function* (storage) {
    const repository = yield* created(storage)
    const line = sampleLine(100)
    yield* repository.write(objectsIn(line.slice(0, 90)))
    for (const { objects } of line.slice(90)) yield* repository.write(objects)
    yield* repository.setRefs(line.map(({ oid }, number) => [`refs/heads/é${number}`, oid]))
    yield* repository.setRefs([
      ["refs/heads/é1", line[99]!.oid],
      ["refs/heads/é2", null],
      ["HEAD", { symbolic: "refs/heads/é1" }],
    ])
    const { path } = repository
    expect(fsck(path)).toEqual([])
    expect(gitLines(path, ["verify-pack", "-v", `objects/pack/${packsOf(path)[0]}`]).at(-1)).toMatch(/: ok$/)
    expect(gitLines(path, ["show-ref"])).toEqual(
      [...(yield* repository.refs("refs/"))].map(([name, oid]) => `${oid} ${name}`),
    )
    expect(gitLines(path, ["rev-list", "--count", "HEAD"])).toEqual(["100"])
    expect(gitLines(path, ["config", "user.name"])).toEqual([user.name])
    expect(yield* repository.user).toEqual(user)
    gitBytes(path, ["config", "user.name", " other; one"])
    expect((yield* repository.user).name).toBe(" other; one")
  }),
)

test(
  "Git's objects and refs are read, however it packs them behind our back",
  inDirectory(function* (storage) {
    const repository = (yield* open(storage)).repository(repo)
    growingHistory(repository.path, 150, ["--bare"])
    gitBytes(repository.path, ["hash-object", "-w", "--stdin"], "loose ".repeat(50_000))
    for (const byOffset of [true, false]) {
      yield* expectToReadAsGit(repository)
      gitBytes(repository.path, [
        "-c",
        `repack.useDeltaBaseOffset=${byOffset}`,
        "repack",
        "-adf",
        "--depth=200",
      ])
      gitBytes(repository.path, ["pack-refs", "--all"])
      expect([yield* repository.ref("HEAD"), yield* repository.ref("refs/tags/v1")]).toEqual(
        gitLines(repository.path, ["rev-parse", "main", "v1"]),
      )
      yield* expectToReadAsGit((yield* open(storage)).repository(repo))
    }
  }),
)

test.each([20, 600])("a thin pack from Git on top of %i commits is completed", (commits) =>
  inDirectory(function* (directory) {
    const work = join(directory, "work")
    growingHistory(work, commits + 10)
    const repository = yield* created(join(directory, "storage"))
    const [old, tip] = gitLines(work, ["rev-parse", `main~${commits}`, "main"]) as [Oid, Oid]
    const thin = (revisions: string) => ({
      pack: () => Stream.succeed(gitBytes(work, ["pack-objects", "--revs", "--thin", "--stdout"], revisions)),
    })
    yield* fetch(thin(`${old}\n`), repository, old)
    yield* fetch(thin(`${tip}\n^${old}\n`), repository, tip)
    expect(fsck(repository.path)).toEqual([])
    yield* expectToReadAsGit(repository)
  })(),
)

test(
  "a small fetch starts no process, and a Git that is too old is named when first needed",
  inDirectory(function* (directory) {
    const git = join(directory, "old git")
    writeFileSync(git, "#!/bin/sh\necho git version 2.9.5\n", { mode: 0o755 })
    const store = yield* open(join(directory, "storage"), git)
    const origin = store.repository(repo)
    const line = sampleLine(2000)
    yield* origin.create
    yield* origin.write(objectsIn(line))
    const copy = store.repository(sampleRepo("copy"))
    yield* fetch(origin, copy, line[5]!.oid)
    yield* copy.write(objectsIn(line.slice(0, -1)))
    yield* copy.setRefs([["refs/heads/main", line[1998]!.oid]])
    yield* fetch(origin, copy, line[1999]!.oid, [line[1998]!.oid])
    const failure = yield* Effect.flip(Stream.runDrain(origin.pack({ wants: [line[1999]!.oid], haves: [] })))
    expect(failure.message).toMatch(/git version 2\.9\. Sapwood needs Git 2\.34/)
  }),
)

test(
  "a missing Git fails only the call that needs it",
  inDirectory(function* (directory) {
    vi.stubEnv("PATH", directory)
    const store = yield* open(directory)
    expect(yield* Effect.flip(store.workingCopy(directory))).toMatchObject({
      _tag: "GitUnavailable",
      message: expect.stringContaining("on PATH"),
    })
  }),
)

test(
  "a working copy gives its true history, whatever its user has set up, and is left unchanged",
  inDirectory(function* (directory) {
    const work = join(directory, "-my work")
    growingHistory(work, 5)
    const [tip, parent, tag] = gitLines(work, ["rev-parse", "main", "main~", "v1"]) as [Oid, Oid, Oid]
    const expected = allObjects(work)
    gitBytes(work, ["replace", tip, parent])
    writeFileSync(join(work, ".git/info/grafts"), `${parent}\n`)
    writeFileSync(join(directory, ".gitconfig"), "[broken")
    for (const name of ["HOME", "GIT_DIR", "GIT_OBJECT_DIRECTORY"]) vi.stubEnv(name, directory)
    vi.stubEnv("GIT_CONFIG_PARAMETERS", "broken")
    const before = readdirSync(work, { recursive: true })
    const store = yield* open(join(directory, "storage"))
    const copy = yield* store.workingCopy(work)
    expect([yield* copy.branch, yield* copy.resolve("HEAD~"), yield* copy.resolve("v1")]).toEqual([
      "main",
      parent,
      tag,
    ])
    for (const bad of ["--all", "-h", "main\nmain", "", "f".repeat(40), "main@{upstream}", "a\0"]) {
      expect(yield* copy.resolve(bad)).toBeUndefined()
    }
    yield* fetch(copy, store.repository(repo), tag, ["f".repeat(40) as Oid])
    expect(allObjects(store.repository(repo).path)).toEqual(expected)
    expect(readdirSync(work, { recursive: true })).toEqual(before)
  }),
)

test(
  "a working copy gives the same with loose or packed refs, with borrowed objects, and from a linked work tree",
  inDirectory(function* (directory) {
    const work = join(directory, "work")
    growingHistory(work, 5)
    const [tip, parent, tag] = gitLines(work, ["rev-parse", "main", "main~", "v1"]) as [Oid, Oid, Oid]
    gitBytes(directory, ["clone", "--mirror", "work", "packed"])
    gitBytes(directory, ["clone", "--shared", "work", "borrowing"])
    gitBytes(work, ["worktree", "add", "--detach", "../linked"])
    const names = [
      "refs/heads/main",
      "refs/heads/main~",
      "refs/tags/v1",
      tip.toUpperCase(),
      "refs/../HEAD",
      "refs/heads",
    ]
    for (const name of ["work", "work/.git", "packed", "borrowing", "linked"]) {
      const store = yield* open(join(directory, `storage-${name.replace("/", "")}`))
      const copy = yield* store.workingCopy(join(directory, name))
      expect(yield* Effect.forEach(names, copy.resolve)).toEqual([
        tip,
        parent,
        tag,
        tip,
        undefined,
        undefined,
      ])
      yield* fetch(copy, store.repository(repo), parent, [])
      yield* fetch(copy, store.repository(repo), tag, [parent])
      expect(allObjects(store.repository(repo).path)).toEqual(allObjects(work))
    }
  }),
)

test(
  "bare repositories and linked work trees open, and what Radicle cannot use says why",
  inDirectory(function* (directory) {
    const store = yield* open(join(directory, "storage"))
    const at = (name: string) => store.workingCopy(join(directory, name))
    growingHistory(join(directory, "bare"), 3, ["--bare"])
    gitBytes(directory, ["-C", "bare", "worktree", "add", "-b", "topic/é", "../linked"])
    gitBytes(directory, ["-C", "bare", "worktree", "add", "--detach", "../detached"])
    gitBytes(directory, ["clone", "--depth=1", "--no-local", "./bare", "shallow"])
    gitBytes(directory, ["init", "--object-format=sha256", "modern"])
    const branches = yield* Effect.forEach(["bare", "linked", "detached"], (name) =>
      Effect.flatMap(at(name), ({ branch }) => branch),
    )
    expect(branches).toEqual(["main", "topic/é", undefined])
    const shallow = yield* at("shallow")
    const wants = [(yield* shallow.resolve("HEAD"))!]
    expect(yield* Effect.flip(Stream.runDrain(shallow.pack({ wants, haves: [] })))).toMatchObject({
      _tag: "NotARepository",
      message: expect.stringContaining("--unshallow"),
    })
    const causes = {
      modern: "SHA-1",
      "linked/deep": "not the top",
      storage: "not a Git repository",
    }
    for (const [name, cause] of Object.entries(causes)) {
      expect(yield* Effect.flip(at(name))).toMatchObject({
        _tag: "NotARepository",
        message: expect.stringContaining(cause),
      })
    }
  }),
)

test(
  "after a power cut, written objects come back and unfinished work is gone",
  inDirectory(function* (directory) {
    const [before, after] = [join(directory, "before"), join(directory, "after")]
    const repository = yield* created(before)
    const journals = join(before, ".sapwood-journal")
    const isJournalInUse = () =>
      existsSync(journals) && readdirSync(journals).some((name) => readFileSync(join(journals, name)).length)
    for (let number = 0; !isJournalInUse(); number++)
      yield* repository.write([makeObject("blob", String(number))])
    const line = sampleLine(5)
    for (const { objects } of line) yield* repository.write(objects)
    yield* (yield* repository.quarantine(2 ** 30)).receive(
      Stream.succeed(samplePack(objectsIn(sampleLine(800)))),
    )
    cpSync(before, after, { recursive: true })
    const path = join(after, bareRepoId(repo))
    for (const [index, { oid }] of objectsIn(line).entries()) {
      rmSync(loosePath(`${path}/objects`, oid))
      if (index % 2) writeFileSync(loosePath(`${path}/objects`, oid), "")
    }
    const journal = join(after, ".sapwood-journal", readdirSync(journals)[0]!)
    writeFileSync(journal, "\0\0\0\x09torn", { flag: "a" })
    yield* (yield* open(after)).repository(repo).setRefs([["refs/heads/main", line[4]!.oid]])
    yield* Effect.scoped(open(after))
    expect(fsck(path)).toEqual([])
    expect(readdirSync(after)).toEqual([bareRepoId(repo)])
  }),
)

test(
  "a closed store leaves only repositories, and repacking beside writes loses nothing",
  inDirectory(function* (storage) {
    const line = sampleLine(900)
    yield* Effect.scoped(
      Effect.gen(function* () {
        const repository = yield* created(storage)
        const write = (commits: typeof line) =>
          Effect.forEach(commits, ({ oid, objects }) =>
            Effect.andThen(repository.write(objects), repository.setRefs([["refs/heads/main", oid]])),
          )
        yield* write(line.slice(0, 600))
        yield* Effect.all([repository.maintain, write(line.slice(600))], { concurrency: 2 })
        expect(packsOf(repository.path)).toHaveLength(1)
        yield* expectToReadAsGit(repository)
      }),
    )
    expect(readdirSync(storage)).toEqual([bareRepoId(repo)])
    expect(fsck(join(storage, bareRepoId(repo)))).toEqual([])
  }),
)

test(
  "moving a ref leaves a backup made of hard links as it was",
  inDirectory(function* (storage) {
    const repository = yield* created(storage)
    const line = sampleLine(3)
    const backup = join(storage, "backup")
    yield* repository.write(objectsIn(line))
    for (const [number, { oid }] of line.entries()) {
      if (number === 2) linkSync(join(repository.path, "refs/heads/main"), backup)
      yield* repository.setRefs([["refs/heads/main", oid]])
      expect(gitLines(repository.path, ["rev-parse", "main"])).toEqual([oid])
    }
    expect(readFileSync(backup, "utf8")).toBe(`${line[1]!.oid}\n`)
  }),
)

test(
  "refs that differ by case do not have files that differ by case, so the home can move to any disk",
  inDirectory(function* (storage) {
    const repository = yield* created(storage)
    const line = sampleLine(1)
    yield* repository.write(objectsIn(line))
    const names = ["refs/heads/Fix", "refs/heads/fix"]
    for (const name of names) yield* repository.setRefs([[name, line[0]!.oid]])
    expect(gitLines(repository.path, ["for-each-ref", "--format=%(refname)"])).toEqual(names)
    expect(readdirSync(join(repository.path, "refs/heads"))).toEqual(["fix"])
  }),
)

test(
  "what other programs left behind is passed over",
  inDirectory(function* (storage) {
    const repository = yield* created(storage)
    const [{ oid, objects }] = sampleLine(1) as [ReturnType<typeof sampleLine>[0]]
    yield* repository.write(objects)
    for (const name of [
      `${bareRepoId(sampleRepo("clone"))}.tmp`,
      "lost+found",
      `${bareRepoId(repo)}/refs/heads/main/empty`,
    ]) {
      mkdirSync(join(storage, name), { recursive: true })
    }
    writeFileSync(join(repository.path, "refs/heads/main.lock"), `${oid}\n`)
    writeFileSync(join(repository.path, "refs/heads/torn"), "")
    yield* repository.setRefs([["refs/heads/main", oid]])
    expect(yield* repository.refs("refs/")).toEqual(new Map([["refs/heads/main", oid]]))
    expect(yield* (yield* open(storage)).list).toEqual([repo])
  }),
)

test(
  "a mutated pack, index, loose object or packed-refs file reads as damaged, or reads",
  inDirectory(function* (storage) {
    const path = join(storage, bareRepoId(repo))
    growingHistory(path, 5, ["--bare"])
    gitBytes(path, ["gc"])
    const [loose] = gitLines(path, ["hash-object", "-w", "--stdin"], "loose") as [Oid]
    const oids = allObjects(path).map((line) => line.slice(0, 40) as Oid)
    const index = join(path, "objects/pack", packsOf(path)[0]!)
    const files = [
      index,
      index.replace(/idx$/, "pack"),
      loosePath(`${path}/objects`, loose),
      join(path, "packed-refs"),
    ]
    const cases = fc.oneof(
      ...files.map((file) => fc.tuple(fc.constant(file), mutationsOf(readFileSync(file)))),
    )
    const replace = (file: string, content: Buffer) => (rmSync(file), writeFileSync(file, content))
    const outcomes = new Set<string>()
    for (const [file, mutated] of fc.sample(cases, fuzzRuns(400))) {
      const original = readFileSync(file)
      replace(file, mutated)
      const reading = Effect.flatMap(open(storage), (store) => {
        const repository = store.repository(repo)
        return Effect.all([repository.read(oids, 2 ** 20), repository.info(oids), repository.refs("refs/")])
      })
      outcomes.add(
        yield* Effect.match(Effect.scoped(reading), {
          onSuccess: () => "read",
          onFailure: (error) => ("reason" in error && error.reason === "damaged" ? "damaged" : error.message),
        }),
      )
      replace(file, original)
    }
    expect(outcomes).toEqual(new Set(["read", "damaged"]))
  }),
)
