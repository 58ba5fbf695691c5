import { execFileSync, spawn } from "node:child_process"
import { mkdirSync, readFileSync, rmSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import { expect, test, vi } from "vitest"
import { openSigner } from "../../../src/node/keys/home-signer.ts"
import { homePaths } from "../../../src/node/home/home.ts"
import { fingerprintOf, formatPublicKey, parsePublicKey } from "../../../src/node/keys/openssh-key.ts"
import { addAgentKey, listAgentKeys } from "../../../src/node/keys/ssh-agent.ts"
import { signerAcceptance } from "../../../property-tests/acceptance/signer.ts"
import { inDirectory, scopedDirectory } from "../../support/scoped.ts"

const keygen = (...command: string[]) =>
  execFileSync("ssh-keygen", command, { encoding: "utf8", stdio: "pipe" })

const startAgent = Effect.fnUntraced(function* (directory: string) {
  const socket = join(directory, "agent")
  yield* Effect.acquireRelease(
    Effect.sync(() => spawn("ssh-agent", ["-D", "-a", socket], { stdio: "ignore" })),
    (agent) => Effect.sync(() => agent.kill()),
  )
  yield* Effect.promise(() => vi.waitFor(() => Effect.runPromise(listAgentKeys(socket)), 60_000))
  return socket
})

test.each(["", "pässword"])("ssh-keygen reads our key, with the passphrase %j", (passphrase) =>
  inDirectory(function* (home) {
    const { id } = yield* openSigner({ home, create: true, passphrase })
    expect(keygen("-y", "-P", passphrase, "-f", homePaths(home).secretKey)).toBe(formatPublicKey(id))
    expect(keygen("-l", "-f", homePaths(home).publicKey)).toContain(fingerprintOf(id))
  })(),
)

test.each([
  ["", "aes256-ctr"],
  ["pässword", "aes256-ctr"],
  ["old", "aes256-cbc"],
])("we read ssh-keygen's key, with the passphrase %j and %s", (passphrase, cipher) =>
  inDirectory(function* (home) {
    const { keys, secretKey, publicKey } = homePaths(home)
    mkdirSync(keys)
    keygen("-t", "ed25519", "-N", passphrase, "-Z", cipher, "-f", secretKey)
    const signer = yield* openSigner({ home, create: false, passphrase })
    expect([signer.id, (yield* signer.seed).length]).toEqual([
      parsePublicKey(readFileSync(publicKey, "utf8")),
      32,
    ])
  })(),
)

test(
  "a key of another kind is refused as such",
  inDirectory(function* (home) {
    mkdirSync(homePaths(home).keys)
    keygen("-t", "ecdsa", "-N", "", "-f", homePaths(home).secretKey)
    expect((yield* Effect.flip(openSigner({ home, create: true }))).message).toContain("not an Ed25519 key")
  }),
)

test(
  "a locked key signs through ssh-agent once it is added there, among keys of other kinds",
  inDirectory(function* (home) {
    const agentSocket = yield* startAgent(home)
    keygen("-t", "ecdsa", "-N", "", "-f", join(home, "other"))
    execFileSync("ssh-add", ["-q", join(home, "other")], {
      env: { PATH: process.env.PATH, SSH_AUTH_SOCK: agentSocket },
    })
    const unlocked = yield* openSigner({ home, create: true, passphrase: "secret" })
    const locked = yield* openSigner({ home, create: false, agentSocket })
    const message = Buffer.from("message")
    expect((yield* Effect.flip(locked.sign(message))).message).toContain("would not sign")
    yield* addAgentKey(agentSocket, yield* unlocked.seed)
    expect(yield* listAgentKeys(agentSocket)).toEqual([locked.id])
    expect(yield* locked.sign(message)).toEqual(yield* unlocked.sign(message))
  }),
)

const agentSigner = Effect.gen(function* () {
  const home = yield* scopedDirectory
  const agentSocket = yield* startAgent(home)
  yield* addAgentKey(agentSocket, yield* (yield* openSigner({ home, create: true })).seed)
  rmSync(homePaths(home).secretKey)
  return yield* openSigner({ home, create: false, agentSocket })
})

test.each(signerAcceptance(agentSigner))("through ssh-agent, $name", async ({ run }) => {
  await expect(run()).resolves.toBeUndefined()
})
