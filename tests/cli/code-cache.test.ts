import { chmodSync, readdirSync, statSync, truncateSync, utimesSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { temporaryFolder } from "../support/nodes.ts"
import { builtPrograms } from "../support/programs.ts"
import { founder } from "../support/shell-user.ts"

const sapwood = builtPrograms()

/** Someone whose remote helper has so far only told its version. */
const withFirstCache = async () => {
  const user = await founder(sapwood, "alice")
  const folder = join((user.environment.XDG_CACHE_HOME = temporaryFolder()), "sapwood/code")
  await user.run("git-remote-rad --version")
  const [name, ...others] = readdirSync(folder)
  expect(others).toEqual([])
  const path = join(folder, name)
  const push = async () => {
    await user.commit("README")
    await user.run("git push rad main")
    return statSync(path)
  }
  return { user, path, push }
}

test("an old cache takes in the code of a run that goes another way, and then stays as it is", async () => {
  const { user, path, push } = await withFirstCache()
  const first = statSync(path)
  utimesSync(path, first.atime, new Date(first.mtimeMs - 2 * 3_600_000))
  const grown = await push()
  expect(grown.size).toBeGreaterThan(first.size * 1.5)
  await user.run("git-remote-rad --version")
  expect(await push()).toMatchObject({ ino: grown.ino, mtimeMs: grown.mtimeMs })
})

test("a cache that is cut short, or that others can write, is made anew", async () => {
  const { path, push } = await withFirstCache()
  for (const kept of [() => 0, () => 100, (size) => size >> 1, (size) => size - 1]) {
    truncateSync(path, kept(statSync(path).size))
    const { ino } = statSync(path)
    expect((await push()).ino).not.toBe(ino)
  }
  chmodSync(path, 0o666)
  expect((await push()).mode & 0o777).toBe(0o600)
})
