/**
 * The questions that scripts and shell prompts ask all day. Answering them without loading Effect more than halves
 * their time, which is why the public key has a small reader here beside the full one in `node/keys`.
 */
import { existsSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { base58btc } from "multiformats/bases/base58"
import { homeRoot } from "./home-root.ts"
import { build, version } from "./version.ts"

const ed25519Multicodec = [0xed, 0x01]

/** A secret key's file holds the public key in the clear, so the two can be compared without unlocking it. */
const ownDid = (keys: string): string | undefined => {
  const [, text = ""] =
    /^ssh-ed25519 (\S{68})\s/.exec(readFileSync(join(keys, "radicle.pub"), "latin1")) ?? []
  const secret = Buffer.from(readFileSync(join(keys, "radicle"), "latin1").replace(/^-.*/gm, ""), "base64")
  const blob = Buffer.from(text, "base64")
  if (text === "" || !secret.includes(blob)) return undefined
  return `did:key:${base58btc.encode(Uint8Array.of(...ed25519Multicodec, ...blob.subarray(-32)))}`
}

/** Gives nothing for any other words, and whenever something is amiss: the whole program then answers or explains. */
export const directAnswer = (words: readonly string[]): string | undefined => {
  const is = (...expected: string[]) =>
    words.length === expected.length && expected.every((word, at) => word === words[at])
  try {
    if (is("--version")) return `rad ${version} (${build.commit})`
    if (is("path")) return existsSync(homeRoot()) ? homeRoot() : undefined
    return is("self", "--did") ? ownDid(join(homeRoot(), "keys")) : undefined
  } catch {
    return undefined
  }
}
