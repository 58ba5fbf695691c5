/** A client of ssh-agent. Each request has a connection of its own, so nothing keeps the process alive. */
import { connect } from "node:net"
import * as Effect from "effect/Effect"
import { KeyUnavailable } from "../../core/errors.ts"
import type { NodeId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { signatureSizeBytes, verifySignature } from "../../core/signature.ts"
import {
  readEd25519Blob,
  readSshPublicKey,
  sshPublicKey,
  sshReader,
  sshString,
  sshUint32,
} from "../../core/ssh-wire.ts"
import { secretKeyFields } from "./openssh-key.ts"

const codes = { success: 6, list: 11, keys: 12, sign: 13, signature: 14, add: 17 } as const

const agentFailure = (socketPath: string, problem: string) =>
  new KeyUnavailable({ message: `The ssh-agent at ${socketPath} ${problem}.` })

/** The body of the reply, or nothing if it is not of the kind expected. */
const ask = (socketPath: string, code: number, body: Uint8Array, expected: number) =>
  Effect.callback<Uint8Array | undefined, KeyUnavailable>((resume) => {
    const request = sshString(Buffer.concat([Uint8Array.of(code), body]))
    if (request.length - 4 > limits.agentMessageSizeMaxBytes) {
      const problem = `takes at most ${limits.agentMessageSizeMaxBytes} bytes at once. Give the key's passphrase instead`
      return resume(Effect.fail(agentFailure(socketPath, problem)))
    }
    const socket = connect({ path: socketPath })
    const end = (outcome: Effect.Effect<Uint8Array | undefined, KeyUnavailable>) => {
      socket.destroy()
      resume(outcome)
    }
    const fail = (problem: string) => end(Effect.fail(agentFailure(socketPath, problem)))
    let received = Buffer.alloc(0)
    socket.setTimeout(limits.agentReplyMaxMs, () => fail("did not answer"))
    socket.on("error", (error) => fail(`cannot be reached (${error.message})`))
    socket.on("end", () => fail("hung up"))
    socket.on("data", (chunk: Buffer) => {
      received = Buffer.concat([received, chunk])
      if ((sshReader(received).uint32() ?? 0) > limits.agentMessageSizeMaxBytes)
        return fail("sent too long a reply")
      const reply = sshReader(received).string()
      if (reply !== undefined) end(Effect.succeed(reply[0] === expected ? reply.subarray(1) : undefined))
    })
    socket.write(request)
    return Effect.sync(() => void socket.destroy())
  })

/** The agent's Ed25519 keys. */
export const listAgentKeys = Effect.fnUntraced(function* (
  socketPath: string,
): Effect.fn.Return<NodeId[], KeyUnavailable> {
  const reply = yield* ask(socketPath, codes.list, new Uint8Array(), codes.keys)
  if (reply === undefined) return yield* agentFailure(socketPath, "would not list its keys")
  const reader = sshReader(reply.subarray(4))
  const ids: NodeId[] = []
  for (let key; (key = reader.string()) && reader.string();) {
    const id = readSshPublicKey(key)
    if (id !== undefined) ids.push(id)
  }
  return ids
})

/** `comment` is what `ssh-add -l` shows. */
export const addAgentKey = (
  socketPath: string,
  seed: Uint8Array,
  comment?: string,
): Effect.Effect<void, KeyUnavailable> =>
  Effect.flatMap(ask(socketPath, codes.add, secretKeyFields(seed, comment), codes.success), (reply) =>
    reply ? Effect.void : agentFailure(socketPath, "would not take the key"),
  )

export const signWithAgent = Effect.fnUntraced(function* (
  socketPath: string,
  id: NodeId,
  message: Uint8Array,
): Effect.fn.Return<Uint8Array, KeyUnavailable> {
  const request = Buffer.concat([sshString(sshPublicKey(id)), sshString(message), sshUint32(0)])
  const reply = yield* ask(socketPath, codes.sign, request, codes.signature)
  if (reply === undefined)
    return yield* agentFailure(socketPath, `would not sign as ${id}. Add the key with \`rad auth\``)
  const signature = readEd25519Blob(sshReader(reply).string(), signatureSizeBytes)
  // A bad signature in our own history would make it unreadable to everyone.
  if (signature && verifySignature(id, message, signature)) return signature
  return yield* agentFailure(socketPath, "gave a signature that is not valid")
})
