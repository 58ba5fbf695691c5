import { createHash } from "node:crypto"
import { existsSync, readdirSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import { expect, vi } from "vitest"
import { sampleCommit, type SampleCommit } from "../../property-tests/acceptance/git-samples.ts"

/** Enough commits, large and unlike each other, to earn a bitmap. */
export const largeLine = (from?: SampleCommit): SampleCommit[] => {
  const line: SampleCommit[] = []
  for (let tip = from; line.length < 18; line.push(tip))
    tip = sampleCommit(
      createHash("shake128", { outputLength: 2 ** 20 })
        .update(`${tip?.oid}`)
        .digest(),
      tip ? [tip] : [],
    )
  return line
}

export const bitmapsOf = (repository: string): string[] =>
  readdirSync(join(repository, "objects/pack")).filter((name) => name.endsWith(".bitmap"))

/** Waits for a bitmap other than `former`, and gives its name. */
export const bitmapIn = (repository: string, former?: string): Effect.Effect<string> =>
  Effect.promise(() =>
    vi.waitFor(
      () => {
        const [name, ...others] = bitmapsOf(repository)
        expect([undefined, former]).not.toContain(name)
        expect(others).toEqual([])
        expect(existsSync(join(repository, "objects/pack/multi-pack-index"))).toBe(true)
        return name!
      },
      { timeout: 30_000 },
    ),
  )
