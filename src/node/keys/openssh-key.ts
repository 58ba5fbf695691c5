/** The text of OpenSSH's key files, for one Ed25519 key. Failures say what is wrong with the file. */
import { createCipheriv, createDecipheriv, createHash, randomBytes } from "node:crypto"
import bcrypt from "bcrypt-pbkdf"
import * as Result from "effect/Result"
import { toBase64 } from "../../core/bytes.ts"
import { type NodeId, publicKeyOf } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { keyPairFromSeed } from "../../core/signature.ts"
import {
  armour,
  readSshPublicKey,
  sshPublicKey,
  sshReader,
  sshString,
  sshUint32,
} from "../../core/ssh-wire.ts"

const label = "OPENSSH PRIVATE KEY"
const magic = Buffer.from("openssh-key-v1\0")
const comment = "radicle"
const newKeyRounds = 16
const blockSizeBytes = 16
const seedSizeBytes = 32
const damaged = Result.fail("is damaged")

/** As `ssh-keygen -l` prints it. */
export const fingerprintOf = (id: NodeId): string =>
  `SHA256:${createHash("sha256").update(sshPublicKey(id)).digest("base64").replace(/=+$/, "")}`

export const formatPublicKey = (id: NodeId): string =>
  `ssh-ed25519 ${toBase64(sshPublicKey(id))} ${comment}\n`

export const parsePublicKey = (text: string): NodeId | undefined =>
  readSshPublicKey(Buffer.from(/^\s*ssh-ed25519\s+(\S+)/.exec(text)?.[1] ?? "", "base64"))

/** A secret key's fields, as key files and the agent protocol have them. */
export const secretKeyFields = (seed: Uint8Array, label: string = comment): Uint8Array => {
  const { id } = keyPairFromSeed(seed)
  return Buffer.concat([
    sshPublicKey(id),
    sshString(Buffer.concat([seed, publicKeyOf(id)])),
    sshString(label),
  ])
}

const deriveKey = (passphrase: string, salt: Uint8Array, rounds: number, keySizeBytes: number) => {
  const secret = Buffer.from(passphrase)
  const derived = Buffer.alloc(keySizeBytes + blockSizeBytes)
  bcrypt.pbkdf(secret, secret.length, salt, salt.length, derived, derived.length, rounds)
  return [derived.subarray(0, keySizeBytes), derived.subarray(keySizeBytes)] as const
}

/** An empty passphrase is none. */
export const formatSecretKey = (seed: Uint8Array, passphrase?: string): string => {
  const check = randomBytes(4)
  const fields = Buffer.concat([check, check, secretKeyFields(seed)])
  const paddingBytes = -fields.length & ((passphrase ? blockSizeBytes : 8) - 1)
  const plain = Buffer.concat([fields, Uint8Array.from({ length: paddingBytes }, (_, index) => index + 1)])
  const salt = randomBytes(16)
  const protection = passphrase
    ? ["aes256-ctr", "bcrypt", Buffer.concat([sshString(salt), sshUint32(newKeyRounds)])]
    : ["none", "none", ""]
  const body = passphrase
    ? createCipheriv("aes-256-ctr", ...deriveKey(passphrase, salt, newKeyRounds, 32)).update(plain)
    : plain
  const keys = [sshPublicKey(keyPairFromSeed(seed).id), body]
  return `${armour(label, Buffer.concat([magic, ...protection.map(sshString), sshUint32(1), ...keys.map(sshString)]))}\n`
}

export interface SecretKey {
  readonly id: NodeId
  readonly isEncrypted: boolean
  /** Gives the seed. A key that is not encrypted ignores the passphrase. */
  readonly unlock: (passphrase?: string) => Result.Result<Uint8Array, string>
}

const seedIn = (plain: Uint8Array, id: NodeId): Result.Result<Uint8Array, string> => {
  const reader = sshReader(plain.subarray(8))
  const [algorithm, , secret] = [reader.text(), reader.string(), reader.string()]
  if (algorithm !== "ssh-ed25519" || secret?.length !== 2 * seedSizeBytes) return damaged
  const seed = Uint8Array.from(secret.subarray(0, seedSizeBytes))
  return keyPairFromSeed(seed).id === id ? Result.succeed(seed) : damaged
}

const decrypt = (
  body: Uint8Array,
  cipher: string,
  options: Uint8Array,
  passphrase?: string,
): Result.Result<Uint8Array, string> => {
  if (!passphrase) return Result.fail("is locked with a passphrase")
  const [, bits, mode] = /^aes(128|192|256)-(ctr|cbc)$/.exec(cipher) ?? []
  if (bits === undefined)
    return Result.fail("uses a cipher other than AES. Change that with `ssh-keygen -p -Z aes256-ctr`")
  const reader = sshReader(options)
  const [salt, rounds] = [reader.string(), reader.uint32()]
  if (!salt?.length || !rounds || body.length % blockSizeBytes !== 0) return damaged
  if (rounds > limits.keyRoundsMax)
    return Result.fail(`asks for more than ${limits.keyRoundsMax} rounds of bcrypt`)
  const decipher = createDecipheriv(
    `aes-${bits}-${mode}`,
    ...deriveKey(passphrase, salt, rounds, Number(bits) / 8),
  )
  const plain = decipher.setAutoPadding(false).update(body)
  const isRight = plain.subarray(0, 4).equals(plain.subarray(4, 8))
  return isRight ? Result.succeed(plain) : Result.fail("does not open with this passphrase")
}

export const parseSecretKey = (text: string): Result.Result<SecretKey, string> => {
  const base64 = new RegExp(`-----BEGIN ${label}-----([^-]*)-----END ${label}-----`).exec(text)?.[1]
  const bytes = Buffer.from(base64 ?? "", "base64")
  if (!bytes.subarray(0, magic.length).equals(magic)) return Result.fail("is not an OpenSSH private key")
  const reader = sshReader(bytes.subarray(magic.length))
  const [cipher, , options] = [reader.text(), reader.string(), reader.string()]
  const [count, publicKey, body] = [reader.uint32(), reader.string(), reader.string()]
  if (cipher === undefined || options === undefined || count !== 1 || body === undefined) return damaged
  const id = readSshPublicKey(publicKey)
  if (id === undefined) return Result.fail("is not an Ed25519 key")
  const isEncrypted = cipher !== "none"
  const unlock = (passphrase?: string) =>
    isEncrypted
      ? Result.flatMap(decrypt(body, cipher, options, passphrase), (plain) => seedIn(plain, id))
      : seedIn(body, id)
  return Result.succeed({ id, isEncrypted, unlock })
}
