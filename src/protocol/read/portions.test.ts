import fc from "fast-check"
import { expect, test } from "vitest"
import { reachable } from "../../core/cob/graph.ts"
import { parentsOf, trialOperation } from "../../core/cob/operation.ts"
import { portionsOf } from "./portions.ts"

const idOf = (number: number) => String(number).padStart(40, "0")

/** Each entry names some earlier ones as parents. The first few may be stored already, and so are not among the new. */
const histories = fc
  .record({
    picks: fc.array(fc.array(fc.nat(), { maxLength: 3 }), { minLength: 4, maxLength: 40, size: "max" }),
    storedCount: fc.nat(3),
  })
  .chain(({ picks, storedCount }) => {
    const entries = picks.slice(storedCount).map((own, index) => {
      const number = storedCount + index
      const parents = number === 0 ? [] : own.map((pick) => idOf(pick % number))
      return { ...trialOperation("org.example.note", "alice", []), id: idOf(number), parents }
    })
    return fc.shuffledSubarray(entries, { minLength: entries.length })
  })

test("a long history comes in bounded parts, each on top of those before and held by the heads so far", () =>
  fc.assert(
    fc.property(histories, fc.integer({ min: 1, max: 8 }), (entries, sizeMax) => {
      const all = new Map(entries.map((entry) => [entry.id, entry]))
      const refs = Object.fromEntries(entries.map(({ id }) => [`node of ${id}`, id]))
      const object = { type: "org.example.note", id: idOf(0), heads: refs, entries }
      const [given, heads] = [new Map(), new Map()]
      for (const portion of portionsOf([object], { sizeOf: () => 1, sizeMax })) {
        expect(portion.flatMap((part) => part.entries).length).toBeLessThanOrEqual(sizeMax)
        for (const part of portion) {
          for (const entry of part.entries) {
            expect(given.has(entry.id)).toBe(false)
            given.set(entry.id, entry)
          }
          for (const [name, head] of Object.entries(part.heads))
            if (head === null) heads.delete(name)
            else heads.set(name, head)
          expect(part.entries.flatMap(parentsOf).filter((id) => all.has(id) && !given.has(id))).toEqual([])
          expect(reachable(all, heads.values()).size).toBe(given.size)
        }
      }
      expect([given.size, Object.fromEntries(heads)]).toEqual([all.size, refs])
    }),
    { seed: 1 },
  ))
