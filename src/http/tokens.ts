/** Tokens for scripts. Each is a file that holds a hash, so one is made or revoked while a server runs. */
import { createHash, randomBytes } from "node:crypto"
import { linkSync, mkdirSync, rmSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import { InvalidInput, NotFound } from "../core/errors.ts"
import {
  errorCode,
  listIfPresent,
  readIfPresent,
  storageFailure,
  syncPaths,
  writeAtomically,
} from "../node/files.ts"
import { homePaths } from "../node/home/home.ts"
import { readHomeKey } from "../node/keys/key-file.ts"

export interface Token {
  readonly name: string
  readonly createdAt: number
}

const namePattern = /^[a-z0-9][a-z0-9_-]{0,63}$/
const decodeFile = Schema.decodeUnknownOption(
  Schema.fromJsonString(Schema.Struct({ createdAt: Schema.Number, sha256: Schema.String })),
)

export const newSecret = (): string => randomBytes(32).toString("base64url")

export const sha256 = (content: string | Uint8Array): string =>
  createHash("sha256").update(content).digest("hex")

const folderOf = (home: string) => join(homePaths(home).sapwood, "tokens")

const read = (home: string, name: string) =>
  namePattern.test(name)
    ? Option.getOrUndefined(decodeFile(readIfPresent(join(folderOf(home), name))))
    : undefined

/** The secret is given this once. It allows all that the node's user may do. */
export const createToken = async (
  home: string,
  name: string,
): Promise<Token & { readonly secret: string }> => {
  if (!namePattern.test(name)) {
    const message = `${JSON.stringify(name)} is no name for a token: use up to 64 lower-case letters, digits, - and _.`
    throw new InvalidInput({ message })
  }
  if ((await Effect.runPromise(readHomeKey(home))) === undefined)
    throw new InvalidInput({ message: `${home} has no key. Create one with \`rad auth\`.` })
  const [secret, createdAt] = [`sapwood.${name}.${newSecret()}`, Date.now()]
  try {
    mkdirSync(folderOf(home), { recursive: true, mode: 0o700 })
    const content = JSON.stringify({ createdAt, sha256: sha256(secret) })
    await writeAtomically(join(folderOf(home), name), content, { mode: 0o600, place: linkSync })
  } catch (error) {
    if (errorCode(error) !== "EEXIST") throw storageFailure("store the token", error)
    throw new InvalidInput({
      message: `There is a token ${name} already. Revoke it, or choose another name.`,
    })
  }
  return { name, createdAt, secret }
}

export const listTokens = async (home: string): Promise<Token[]> =>
  listIfPresent(folderOf(home))
    .sort()
    .flatMap((name) => {
      const stored = read(home, name)
      return stored ? [{ name, createdAt: stored.createdAt }] : []
    })

export const revokeToken = async (home: string, name: string): Promise<void> => {
  if (!listIfPresent(folderOf(home)).includes(name))
    throw new NotFound({ message: `There is no token ${JSON.stringify(name)}.` })
  try {
    rmSync(join(folderOf(home), name))
    await syncPaths([folderOf(home)])
  } catch (error) {
    throw storageFailure("revoke the token", error)
  }
}

export const isToken = (home: string, secret: string): boolean =>
  read(home, secret.split(".")[1] ?? "")?.sha256 === sha256(secret)
