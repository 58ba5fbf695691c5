/** The Bloom filter with which a node says whose refs it wants to hear of. */
import { concatBytes, fromHex, viewOf, zeroBytes } from "../bytes.ts"
import { oidBytes, type RepoId, repoIdOid } from "../ids.ts"
import { memoize } from "../memo.ts"

export const filterSizesBytes = [1024, 4096, 16384]

/** How many repositories the two smaller sizes hold with one false match in a hundred. */
const capacities = [855, 3419]
const probes = 7n
const keys = ["88a81cfb8def4526a6d162c902a992aa", "67ecb1d4360b4205c25606fe525dcb25"].map(fromHex)

const wrap = (value: bigint): bigint => BigInt.asUintN(64, value)
const rotate = (value: bigint, bits: bigint): bigint => wrap(value << bits) | (value >> (64n - bits))

/** SipHash-1-3. The libraries have only 2-4, and nothing secret rests on this one. */
const sipHash13 = (key: Uint8Array, message: Uint8Array): bigint => {
  const [k0, k1] = [viewOf(key).getBigUint64(0, true), viewOf(key).getBigUint64(8, true)]
  let [a, b, c, d] = [
    k0 ^ 0x736f6d6570736575n,
    k1 ^ 0x646f72616e646f6dn,
    k0 ^ 0x6c7967656e657261n,
    k1 ^ 0x7465646279746573n,
  ]
  const round = () => {
    ;[a, c] = [wrap(a + b), wrap(c + d)]
    ;[a, b, d] = [rotate(a, 32n), rotate(b, 13n) ^ a, rotate(d, 16n) ^ c]
    ;[a, c] = [wrap(a + d), wrap(c + b)]
    ;[b, c, d] = [rotate(b, 17n) ^ c, rotate(c, 32n), rotate(d, 21n) ^ a]
  }
  const padded = concatBytes([message, zeroBytes(7 - (message.length % 8)), Uint8Array.of(message.length)])
  for (let offset = 0; offset < padded.length; offset += 8) {
    const word = viewOf(padded).getBigUint64(offset, true)
    d ^= word
    round()
    a ^= word
  }
  c ^= 0xffn
  for (let count = 0; count < 3; count++) round()
  return a ^ b ^ c ^ d
}

export const filterHashes = (repo: RepoId): bigint[] => {
  const message = concatBytes([Uint8Array.of(20, 0, 0, 0, 0, 0, 0, 0), oidBytes(repoIdOid(repo))])
  return keys.map((key) => sipHash13(key, message))
}

// The sizes are powers of two, so the bits for the largest give those for all.
const largestBits = memoize(16_384, (repo: RepoId): number[] => {
  const [first = 0n, second = 0n] = filterHashes(repo)
  const bits: number[] = []
  for (let probe = 0n; probe < probes; probe++)
    bits.push(Number(BigInt.asUintN(17, first + probe * second + probe ** 3n)))
  return bits
})

export const filterBits = (repo: RepoId, sizeBytes: number): number[] =>
  largestBits(repo).map((bit) => bit % (8 * sizeBytes))

export const makeFilter = (repos: readonly RepoId[]): Uint8Array => {
  const filter = new Uint8Array(
    filterSizesBytes[capacities.filter((capacity) => repos.length > capacity).length] ?? 0,
  )
  for (const repo of repos) {
    for (const bit of filterBits(repo, filter.length))
      filter[bit >> 3] = (filter[bit >> 3] ?? 0) | (1 << (bit & 7))
  }
  return filter
}

export const matchEverything = (): Uint8Array => new Uint8Array(1024).fill(0xff)

export const filterMatches = (filter: Uint8Array, repo: RepoId): boolean =>
  filterBits(repo, filter.length).every((bit) => ((filter[bit >> 3] ?? 0) & (1 << (bit & 7))) !== 0)
