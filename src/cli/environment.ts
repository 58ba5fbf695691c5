/** What the environment says of where the home is and how to sign. */
import { existsSync } from "node:fs"
import { delimiter, join } from "node:path"
import * as Effect from "effect/Effect"
import type { EngineOptions, HomeOptions } from "../api/node.ts"
import { InvalidInput, KeyUnavailable } from "../core/errors.ts"
import { bareRepoId, type NodeId, type RepoId } from "../core/ids.ts"
import type { Config } from "../node/home/config-schema.ts"
import { readConfig } from "../node/home/config.ts"
import { type HomePaths, homePaths } from "../node/home/home.ts"
import { type HomeKey, readHomeKey } from "../node/keys/key-file.ts"
import { formatPublicKey } from "../node/keys/openssh-key.ts"
import { decodeText, readTextFile } from "../node/text-file.ts"
import { homeRoot } from "./home-root.ts"

export const home = (): HomePaths => homePaths(homeRoot())

export const storagePath = (repo: RepoId): string => join(home().storage, bareRepoId(repo))

export const noIdentity = (): KeyUnavailable =>
  new KeyUnavailable({
    message: `There is no Radicle identity in ${home().root}. Create one with \`rad auth\`.`,
  })

export const homeKey: Effect.Effect<HomeKey, KeyUnavailable> = Effect.suspend(() =>
  Effect.flatMap(readHomeKey(home().root), (key) => (key ? Effect.succeed(key) : noIdentity())),
)

/** Plain seconds, or Git's raw form with a zone. A date that cannot be read must not pass for "now". */
const commitSeconds = Effect.suspend(() => {
  const date = process.env.GIT_COMMITTER_DATE?.trim()
  if (!date) return Effect.succeed(undefined)
  const seconds = Number(/^@?(\d+)(?: [+-]\d{4})?$/.exec(date)?.[1] ?? Math.floor(Date.parse(date) / 1000))
  return seconds >= 0
    ? Effect.succeed(seconds)
    : new InvalidInput({
        message: `GIT_COMMITTER_DATE is "${date}". Give seconds since 1970, or an ISO date.`,
      })
})

export const homeOptions = (): HomeOptions => ({
  home: home().root,
  socket: process.env.RAD_SOCKET || undefined,
})

/** Unlocking a key takes a noticeable time, so only what signs asks for these. */
export const signingOptions: Effect.Effect<HomeOptions & Pick<EngineOptions, "commitSeconds">, InvalidInput> =
  Effect.map(commitSeconds, (seconds) => ({
    ...homeOptions(),
    passphrase: process.env.RAD_PASSPHRASE || undefined,
    agentSocket: process.env.SSH_AUTH_SOCK || undefined,
    commitSeconds: () => seconds,
  }))

/** The public key as OpenSSH writes it, without a comment. */
export const sshKeyOf = (id: NodeId): string => formatPublicKey(id).split(/\s/).slice(0, 2).join(" ")

/** A text file, or standard input for `-`. That may be a socket, which cannot be opened by name. */
export const readInput = Effect.fnUntraced(function* (
  path: string,
  sizeMaxBytes: number,
): Effect.fn.Return<string, InvalidInput> {
  if (path !== "-") return yield* readTextFile(path, sizeMaxBytes)
  const chunks: Buffer[] = []
  const sizeBytes = yield* Effect.promise(async () => {
    let total = 0
    for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
      if ((total += chunk.length) > sizeMaxBytes) break
      chunks.push(chunk)
    }
    return total
  })
  if (sizeBytes > sizeMaxBytes)
    return yield* new InvalidInput({
      message: `Standard input is larger than the limit of ${sizeMaxBytes} bytes.`,
    })
  return yield* Effect.fromResult(decodeText(Buffer.concat(chunks), "Standard input"))
})

export const homeConfig: Effect.Effect<Config, InvalidInput | KeyUnavailable> = Effect.suspend(() =>
  Effect.flatMap(readConfig(home().root), (config) => (config ? Effect.succeed(config) : noIdentity())),
)

export const isOnPath = (program: string): boolean =>
  (process.env.PATH ?? "").split(delimiter).some((directory) => existsSync(join(directory, program)))
