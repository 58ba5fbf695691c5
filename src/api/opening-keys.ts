/** The unknown keys of the options that open a node. There is no node yet, so its calls' door cannot see them. */
import * as Effect from "effect/Effect"
import * as Record from "effect/Record"
import { InvalidInput } from "../core/errors.ts"
import { defaultTuning } from "../core/gossip/tuning.ts"
import type { NetworkLimits } from "./network.ts"
import type { AttachOptions, CreateOptions, NodeOptions } from "./node.ts"
import { exposureBy, hasFields, type Keys, unknownKeysIn, warningOf } from "./unknown-keys.ts"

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

const sharedKeys = {
  alias: true,
  signer: true,
  keySeed: true,
  git: true,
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
  quota: { totalBytes: true, perStrangerBytes: true },
  gossip: Record.map(defaultTuning, () => true as const),
} as const

const creatingKeys = { ...sharedKeys, storage: true } satisfies Record<
  keyof CreateOptions | "onLog",
  Keys | true
>

const openingKeys = {
  ...sharedKeys,
  home: true,
  passphrase: true,
  agentSocket: true,
  socket: true,
  keyFile: true,
  about: true,
  heartwoodSocket: { path: true, config: true, onShutdown: true },
  waitMs: true,
  announce: true,
} satisfies Record<keyof NodeOptions | keyof AttachOptions | "onLog", Keys | true>

const checkKeys = (
  options: Pick<NodeOptions, "seedingPolicy">,
  keys: Keys,
  passphraseRemedy: string | undefined,
): Effect.Effect<void, InvalidInput> => {
  const [what, unknown] = ["A node", unknownKeysIn(options, keys)]
  const byRepository = 'Privacy belongs to each repository: give `repos.init` `visibility: "private"`.'
  const remedies = {
    passphrase: passphraseRemedy,
    privacy: byRepository,
    audience: byRepository,
    anonymity: "Give it to the transport, as in `tcp({ proxy })`, or peers would see this machine's address.",
    narrowScope: options.seedingPolicy === "all" ? 'Give `seedingPolicy: "followed"`.' : undefined,
  }
  return (
    exposureBy(what, unknown, { remedies }) ??
    Effect.forEach(unknown, (key) => Effect.logWarning(warningOf(what, key)), { discard: true })
  )
}

export const checkOpeningKeys = (
  options: Pick<NodeOptions, "home" | "passphrase" | "seedingPolicy">,
): Effect.Effect<void, InvalidInput> =>
  checkKeys(
    options,
    openingKeys,
    options.passphrase ? undefined : "Give `passphrase`, or the key is stored in the clear.",
  )

export const checkCreatingKeys = (options: CreateOptions): Effect.Effect<void, InvalidInput> =>
  hasFields(options)
    ? checkKeys(
        options,
        creatingKeys,
        "A storage keeps its key in the clear. To keep the key elsewhere, give `signer`.",
      )
    : Effect.fail(new InvalidInput({ message: "Give `{ alias, storage }`." }))
