import * as Effect from "effect/Effect"
import type { SapwoodError } from "../core/errors.ts"
import { createConfig, editConfig, readConfig } from "../node/home/config.ts"

/** The seeds that the Radicle project runs. A node that knows no others starts from them. */
export const publicSeeds = [
  "z6MkrLMMsiPWUcNPHcRajuMi9mDfYckSoJyPwwnknocNYPm7@iris.radicle.network:8776",
  "z6Mkmqogy2qEM2ummccUthFEaaHvyYmYBYh3dbe9W4ebScxo@rosa.radicle.network:8776",
]

/** Writes a `config.json` for the public network, with the defaults spelled out. Gives false if there is one. */
export const writeNewConfig = Effect.fnUntraced(function* (
  home: string,
  alias: string,
): Effect.fn.Return<boolean, SapwoodError> {
  if ((yield* readConfig(home)) !== undefined) return false
  yield* createConfig(home, alias)
  const {
    web: _,
    sapwood: __,
    ...config
  } = yield* editConfig(home, () => ({ preferredSeeds: [], node: { alias } }))
  yield* editConfig(home, () => config)
  return true
})
