import { closeSync, fstatSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs"
import { basename, dirname } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { expect, test } from "vitest"
import { eventually, temporaryFolder } from "../../../tests/support/nodes.ts"
import { Scratch } from "./scratch.ts"
import { SpareFiles } from "./spare-files.ts"

const takeOne = (spares: SpareFiles) => {
  const { path, descriptor } = spares.take()
  expect(fstatSync(descriptor)).toMatchObject({ size: 0, nlink: 1 })
  closeSync(descriptor)
  return path
}

test("files are made ahead once one is taken, each is given once, and none is made after closing", async () => {
  const spares = new SpareFiles(new Scratch(temporaryFolder()))
  const first = takeOne(spares)
  const folder = dirname(first)
  await eventually(() => expect(readdirSync(folder)).toHaveLength(9))
  const ahead = readdirSync(folder)
  const taken = Array.from({ length: 20 }, () => takeOne(spares))
  expect(ahead).toContain(basename(taken[0]))
  expect(new Set([first, ...taken]).size).toBe(21)
  await spares.close()
  const left = readdirSync(folder)
  await sleep(100)
  expect(readdirSync(folder)).toEqual(left)
})

test("a failure to make files ahead is left for the next write to meet", async () => {
  const spares = new SpareFiles(new Scratch(temporaryFolder()))
  const folder = dirname(takeOne(spares))
  rmSync(folder, { recursive: true })
  writeFileSync(folder, "")
  await sleep(100)
  expect(() => spares.take()).toThrow(/ENOTDIR/)
  rmSync(folder)
  mkdirSync(folder)
  takeOne(spares)
  await spares.close()
})
