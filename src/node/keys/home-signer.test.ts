import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs"
import { createServer, type Socket } from "node:net"
import { join } from "node:path"
import { setImmediate as nextTurn } from "node:timers/promises"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import fc from "fast-check"
import { expect, test } from "vitest"
import { fuzzRuns, mutationsOf } from "../../../tests/support/mutate.ts"
import { inDirectory } from "../../../tests/support/scoped.ts"
import { keyPairFromSeed } from "../../core/signature.ts"
import { armour, ed25519Blob, sshString } from "../../core/ssh-wire.ts"
import { homePaths } from "../home/home.ts"
import { formatPublicKey, formatSecretKey, parseSecretKey } from "./openssh-key.ts"
import { openSigner } from "./home-signer.ts"

const seed = new Uint8Array(32).fill(1)
const id = "z6Mkon3Necd6NkkyfoGoHxid2znGc59LU3K7mubaRcFbLfLX"
const message = Buffer.from("message")
const refusal = (cause: string) => ({ _tag: "KeyUnavailable", message: expect.stringContaining(cause) })

test(
  "a key is made only when asked for, once, and for its owner's eyes",
  inDirectory(function* (home) {
    expect(yield* Effect.flip(openSigner({ home, create: false }))).toMatchObject(refusal("has no key"))
    const racing = yield* Effect.all(
      [1, 2, 3].map(() => openSigner({ home, create: true })),
      { concurrency: 3 },
    )
    const later = yield* openSigner({ home, create: true, seed })
    expect(racing.map((signer) => signer.id)).toEqual([later.id, later.id, later.id])
    expect(statSync(homePaths(home).secretKey).mode & 0o777).toBe(0o600)
    expect(readdirSync(homePaths(home).keys)).toEqual(["radicle", "radicle.pub"])
  }),
)

test(
  "a creation that was killed between the two files is finished",
  inDirectory(function* (home) {
    const { keys, publicKey } = homePaths(home)
    yield* openSigner({ home, create: true, seed })
    rmSync(publicKey)
    writeFileSync(`${publicKey}.${crypto.randomUUID()}.tmp`, "ssh-ed")
    expect((yield* openSigner({ home, create: true })).id).toBe(id)
    expect([readdirSync(keys), readFileSync(publicKey, "utf8")]).toEqual([
      ["radicle", "radicle.pub"],
      formatPublicKey(keyPairFromSeed(seed).id),
    ])
  }),
)

test(
  "a locked key gives its id and nothing else, and a wrong passphrase fails at once",
  inDirectory(function* (home) {
    expect(yield* (yield* openSigner({ home, create: true, seed, passphrase: "pässword" })).seed).toEqual(
      seed,
    )
    const locked = yield* openSigner({ home, create: false, passphrase: "" })
    expect(locked.id).toBe(id)
    expect(yield* Effect.flip(locked.sign(message))).toMatchObject(refusal("locked with a passphrase"))
    expect(yield* Effect.flip(locked.seed)).toMatchObject(refusal("locked with a passphrase"))
    expect(yield* Effect.flip(openSigner({ home, create: false, passphrase: "wrong" }))).toMatchObject(
      refusal("does not open"),
    )
  }),
)

test(
  "a key that is damaged, missing or mismatched is never replaced",
  inDirectory(function* (home) {
    const { secretKey } = homePaths(home)
    yield* openSigner({ home, create: true, seed })
    const sign = Effect.flatMap(openSigner({ home, create: true }), (signer) => signer.sign(message))
    writeFileSync(secretKey, formatSecretKey(new Uint8Array(32)))
    expect(yield* Effect.flip(sign)).toMatchObject(refusal("does not match"))
    writeFileSync(secretKey, "garbage")
    expect(yield* Effect.flip(sign)).toMatchObject(refusal("is not an OpenSSH private key"))
    rmSync(secretKey)
    expect(yield* Effect.flip(sign)).toMatchObject(refusal("is missing"))
    expect((yield* openSigner({ home, create: true })).id).toBe(id)
  }),
)

test("a mutated key file is refused, or gives the true seed", () => {
  const valid = Buffer.from(formatSecretKey(seed).replace(/-----.*-----/g, ""), "base64")
  const texts = fc.oneof(
    mutationsOf(valid).map((bytes) => armour("OPENSSH PRIVATE KEY", bytes)),
    mutationsOf(Buffer.from(formatSecretKey(seed))).map(String),
  )
  fc.assert(
    fc.property(texts, (text) => {
      const read = Result.flatMap(parseSecretKey(text), (key) => key.unlock())
      expect(Result.getOrElse(read, () => seed)).toEqual(seed)
    }),
    fuzzRuns(3000),
  )
})

const signatureReply = (signature: Uint8Array) =>
  sshString(Buffer.concat([Buffer.from([14]), sshString(ed25519Blob(signature))]))
const goodReply = signatureReply(keyPairFromSeed(seed).sign(message))

test(
  "an agent's reply may come byte by byte, and a bad one is named",
  inDirectory(function* (home) {
    yield* openSigner({ home, create: true, seed })
    rmSync(homePaths(home).secretKey)
    const agentSocket = join(home, "agent")
    const { sign } = yield* openSigner({ home, create: false, agentSocket })
    expect(yield* Effect.flip(sign(message))).toMatchObject(refusal("cannot be reached"))

    let reply = goodReply
    const trickle = async (socket: Socket) => {
      for (const byte of reply) await nextTurn(socket.write(Buffer.from([byte])))
      socket.end()
    }
    const agent = createServer((socket) =>
      socket.on("error", () => {}).once("data", () => void trickle(socket)),
    )
    yield* Effect.acquireRelease(
      Effect.sync(() => agent.listen(agentSocket)),
      () => Effect.sync(() => agent.close()),
    )
    expect(yield* sign(message)).toEqual(goodReply.subarray(-64))
    const badReplies = {
      "hung up": goodReply.subarray(0, 20),
      "too long a reply": Buffer.from([0xff, 0xff, 0xff, 0xff]),
      "would not sign": sshString(Buffer.from([5])),
      "not valid": signatureReply(new Uint8Array(64)),
    }
    for (const [cause, bytes] of Object.entries(badReplies)) {
      reply = bytes
      expect(yield* Effect.flip(sign(message))).toMatchObject(refusal(cause))
    }
    expect(yield* Effect.flip(sign(new Uint8Array(300_000)))).toMatchObject(refusal("passphrase instead"))
  }),
)
