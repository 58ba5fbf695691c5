import { appendFileSync, mkdirSync } from "node:fs"
import { join } from "node:path"
import { expect, test, vi } from "vitest"
import { git, workingCopy } from "../../../tests/support/nodes.ts"
import { plainRadUrl } from "./plain-config.ts"

const tiedCopy = () => {
  const path = workingCopy()
  git(path, "remote", "add", "rad", "rad://first")
  git(path, "remote", "add", "other", "rad://other")
  mkdirSync(join(path, "inner"))
  return path
}

test("the usual working copy is read as Git reads it, from any of its folders", () => {
  const path = tiedCopy()
  expect(plainRadUrl(join(path, "inner"))).toBe("rad://first")
  git(path, "config", "--add", "remote.rad.URL", "rad://second")
  expect(plainRadUrl(path)).toBe(git(path, "config", "remote.rad.url"))
})

test.each([
  "[include]\n\tpath = more\n",
  "[remote.rad]\n\turl = rad://second\n",
  '[Remote "rad"]\n\turl = rad://second\n',
  '[remote "rad"] url = rad://second\n',
  '[remote "rad"]\n  url=rad://second\n',
  '[remote "rad"]\n\turl = rad://sec\\\nond\n',
])("a file that ends in %j is left to Git", (text) => {
  const path = tiedCopy()
  appendFileSync(join(path, ".git/config"), text)
  expect(plainRadUrl(path)).toBeUndefined()
})

test("a nested repository, and one that the environment names, are left to Git", () => {
  const path = tiedCopy()
  git(path, "init", "--quiet", "--bare", "bare")
  git(path, "init", "--quiet", "inner")
  for (const name of ["bare/refs", "inner"]) expect(plainRadUrl(join(path, name)), name).toBeUndefined()
  vi.stubEnv("GIT_DIR", join(path, "bare"))
  expect(plainRadUrl(path)).toBeUndefined()
  vi.unstubAllEnvs()
})
