/** The unknown keys of the options that open a home. There is no node yet, so its calls' door cannot see them. */
import * as Effect from "effect/Effect"
import type { InvalidInput } from "../core/errors.ts"
import type { NetworkLimits } from "./network.ts"
import type { AttachOptions, NodeOptions } from "./node.ts"
import { exposureBy, type Keys, unknownKeysIn, warningOf } from "./unknown-keys.ts"

const limitKeys = {
  connections: true,
  rate: true,
  fetchConcurrency: true,
  fetchTimeoutMs: true,
  packSizeMaxBytes: true,
  gossipAgeMaxMs: true,
  routeAgeMaxMs: true,
  routesMax: true,
} satisfies Record<keyof NetworkLimits, true>

const openingKeys = {
  home: true,
  passphrase: true,
  agentSocket: true,
  git: true,
  socket: true,
  alias: true,
  keyFile: true,
  keySeed: true,
  about: true,
  waitMs: true,
  announce: true,
  onLog: true,
  confirmations: true,
  commitSeconds: true,
  transports: true,
  connect: true,
  preferredSeeds: true,
  peering: true,
  bootstrap: true,
  externalAddresses: true,
  relay: true,
  seedingPolicy: true,
  trustInsecurePeers: true,
  minimumLevel: true,
  limits: limitKeys,
} satisfies Record<keyof NodeOptions | keyof AttachOptions | "onLog", Keys | true>

export const checkOpeningKeys = (
  options: Pick<NodeOptions, "home" | "passphrase" | "seedingPolicy">,
): Effect.Effect<void, InvalidInput> => {
  const [what, unknown] = ["A node", unknownKeysIn(options, openingKeys)]
  const byRepository = 'Privacy belongs to each repository: give `repos.init` `visibility: "private"`.'
  const remedies = {
    passphrase: options.passphrase ? undefined : "Give `passphrase`, or the key is stored in the clear.",
    privacy: byRepository,
    audience: byRepository,
    anonymity: "Sapwood dials through no proxy, so peers would see this machine's address.",
    narrowScope: options.seedingPolicy === "all" ? 'Give `seedingPolicy: "followed"`.' : undefined,
  }
  return (
    exposureBy(what, unknown, { remedies }) ??
    Effect.forEach(unknown, (key) => Effect.logWarning(warningOf(what, key)), { discard: true })
  )
}
