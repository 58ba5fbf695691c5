/**
 * A browser trades a one-time code for a secret, which it sends like a token. There are no cookies: a browser would
 * send those to every other port of the same host.
 */
import { limits } from "../core/limits.ts"
import { newSecret, sha256 } from "./tokens.ts"

export interface Secrets {
  issue(): string
  has(secret: string): boolean
  /** Gives whether it was valid. */
  spend(secret: string): boolean
}

const expiringSecrets = (ageMaxMs: number): Secrets => {
  const expiries = new Map<string, number>()
  const has = (secret: string) => Date.now() < (expiries.get(sha256(secret)) ?? 0)
  return {
    issue: () => {
      for (const [hash, expiry] of expiries) if (expiry <= Date.now()) expiries.delete(hash)
      const secret = newSecret()
      expiries.set(sha256(secret), Date.now() + ageMaxMs)
      return secret
    },
    has,
    spend: (secret) => has(secret) && expiries.delete(sha256(secret)),
  }
}

export const makeSignInCodes = (): Secrets => expiringSecrets(limits.signInLinkAgeMaxMs)

export const makeSessions = (): Secrets => expiringSecrets(limits.sessionAgeMaxMs)
