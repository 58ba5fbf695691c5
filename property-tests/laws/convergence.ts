/** The engine's views continue stored state from a slice of it. These laws hold them to the plain fold. */
import { deepStrictEqual, strictEqual } from "node:assert"
import fc from "fast-check"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import type { RefMoves } from "../replica.ts"
import { batchesOf, schedules } from "./delivery.ts"
import { law, type LawOptions } from "./law.ts"
import { inWorld, plans, upsetBatches, upsets, viewsOf, type World, worldOf } from "./world.ts"

const eventful = fc.record({ plan: plans, schedule: schedules, planned: upsets })

const viewsAfter = (world: World, batches: readonly RefMoves[]) =>
  inWorld(world, [], async ({ repo, deliver }) => {
    for (const batch of batches) await deliver(batch)
    return viewsOf(repo, world)
  })

export const convergenceLaws = (options: LawOptions): AcceptanceCase[] => [
  law(
    "any delivery order and batching of one set of operations gives one state",
    fc.tuple(plans, schedules, schedules),
    { runs: 25, ...options },
    async ([plan, one, other]) => {
      const world = worldOf(plan)
      deepStrictEqual(
        await viewsAfter(world, batchesOf(world, one)),
        await viewsAfter(world, batchesOf(world, other)),
      )
    },
  ),

  law(
    "applying step by step equals folding from nothing, also when a late operation or a moved branch changes the past",
    eventful,
    { runs: 20, ...options },
    async ({ plan, schedule, planned }) => {
      const world = worldOf(plan)
      await inWorld(world, [], async ({ repo, deliver }) => {
        const batches = upsetBatches(world, schedule, planned)
        for (const [index, batch] of batches.entries()) {
          await deliver(batch)
          const atOnce = batches.slice(0, index + 1).flat()
          deepStrictEqual(
            await viewsOf(repo, world),
            await inWorld(world, atOnce, (fresh) => viewsOf(fresh.repo, world)),
          )
        }
      })
    },
  ),

  law(
    "a rebuilt view equals the live one",
    eventful,
    { runs: 20, ...options },
    async ({ plan, schedule, planned }) => {
      const world = worldOf(plan)
      await inWorld(world, [], async ({ node, repo, deliver }) => {
        for (const batch of upsetBatches(world, schedule, planned)) await deliver(batch)
        const live = await viewsOf(repo, world)
        strictEqual(await node.rebuildViews(), 0, "rows differed from those that the log gives")
        deepStrictEqual(await viewsOf(repo, world), live)
      })
    },
  ),

  law(
    "delivering twice changes nothing",
    fc.tuple(plans, schedules),
    { runs: 15, ...options },
    async ([plan, schedule]) => {
      const world = worldOf(plan)
      const all = batchesOf(world, schedule).flat()
      await inWorld(world, all, async ({ node, repo, deliver }) => {
        const [once, cursor] = [await viewsOf(repo, world), await node.cursor()]
        await deliver(all)
        strictEqual(await node.cursor(), cursor, "the same refs were reported as a change")
        for (const batch of batchesOf(world, schedule, 100)) await deliver(batch)
        deepStrictEqual(await viewsOf(repo, world), once)
      })
    },
  ),
]
