import { expect, test } from "vitest"
import type { Oid } from "../ids.ts"
import { RefList } from "./ref-list.ts"

const names = ["a", "a-b", "a/b", "b", "\uff5e", "\u{1f350}"].map((name) => `refs/heads/${name}`)
const [old, next] = ["f".repeat(40), "1".repeat(40)] as Oid[]
const subset = (bits: number) => names.filter((_, index) => bits & (1 << index))

test("a changed list is the list of the changed refs, in the order of their bytes", () => {
  for (let held = 0; held < 64; held++) {
    for (let changed = 0; changed < 64; changed++) {
      const refs = new Map(subset(held).map((name) => [name, old]))
      const changes = new Map<string, Oid | null>(
        subset(changed)
          .toReversed()
          .map((name, index) => [name, index % 2 ? null : next]),
      )
      const list = RefList.of(refs).with(changes)
      const wanted = names.map((name) =>
        changes.has(name) ? (changes.get(name) ?? undefined) : refs.get(name),
      )
      expect([names.map((name) => list.get(name)), Buffer.from(list.encode()).toString()]).toEqual([
        wanted,
        names.map((name, index) => (wanted[index] ? `${String(wanted[index])} ${name}\n` : "")).join(""),
      ])
    }
  }
})
