import { setTimeout as sleep } from "node:timers/promises"
import { fromHex } from "../../../src/core/bytes.ts"
import { pongSizeMaxBytes } from "../../../src/core/wire/message.ts"
import { demand } from "../bench.ts"
import { seed, watcher } from "../cases/people.ts"
import { conversations } from "../check.ts"
import { ping } from "../peer/messages.ts"
import { Peer } from "../peer/peer.ts"
import { person } from "../../histories/forge.ts"

/** In hex, as the dialler sends them: "rad" and the version, the stream, a length and a message. */
const hex = (spaced: string): string => spaced.replaceAll(" ", "")

/** Each holds a ping for 9 bytes. */
const unusual = {
  "numbers in a longer form than they need": hex("72616401 4002 80000006 000a 0009 0000"),
  "bytes after a message's last field": hex("72616401 02 08 000a 0009 0000 ffff"),
  "data and a close for a stream that was never opened": hex(
    "72616401 3c 01 00  72616401 00 01 3c  72616401 02 06 000a 0009 0000",
  ),
}

const malformed = {
  "another magic number": hex("72616501 02 06 000a 0009 0000"),
  "another version": hex("72616402 02 06 000a 0009 0000"),
  "a stream of the fourth kind": hex("72616401 06 06 000a 0009 0000"),
  "an unknown control command": hex("72616401 00 03 0c"),
  "an unknown type of message": hex("72616401 02 06 0063 0009 0000"),
  "a filter of an unknown size": hex(`72616401 02 16 0008 0002 ffff ${"00".repeat(15)}01`),
}

export const frameChecks = conversations("frames", {
  "a pong has the size that its ping asks for, if that fits a message": async (bench) => {
    const peer = await Peer.dial(bench, seed)
    const sizes = [0, 1, 16_384, pongSizeMaxBytes]
    await peer.say(...sizes.map((size) => ping(size, 65_529)), ping(pongSizeMaxBytes + 1))
    const pongs = peer.pongs().slice(0, -1).join(", ")
    demand(pongs === sizes.join(", "), `The pongs should have ${sizes.join(", ")} bytes, but have ${pongs}.`)
  },

  "a frame may arrive a byte at a time": async (bench) => {
    const peer = await Peer.join(bench, seed)
    bench.note("seed → ping for 9 bytes, a byte at a time")
    for (const byte of peer.frameOf(ping(9))) await sleep(5, peer.connection.write(Uint8Array.of(byte)))
    await peer.until("answer the ping", () => peer.pongs().includes(9))
  },

  "unusual frames are read": async (bench) => {
    const peer = await Peer.join(bench, seed)
    for (const [index, [what, bytes]] of Object.entries(unusual).entries()) {
      bench.note(`seed → ${what}: ${bytes}`)
      peer.connection.write(fromHex(bytes))
      await peer.until(`read ${what}`, () => peer.pongs().filter((size) => size === 9).length > index)
    }
  },

  "a malformed frame ends its connection, and no other": async (bench) => {
    const bystander = await Peer.join(bench, watcher)
    for (const [index, [what, bytes]] of Object.entries(malformed).entries()) {
      const peer = await Peer.dial(bench, person(20 + index))
      await peer.say()
      bench.note(`${peer.who.id} → ${what}: ${bytes}`)
      peer.connection.write(fromHex(bytes))
      demand(await peer.isHungUpOn(), `The node went on after ${what}.`)
    }
    await bystander.say()
  },
})

/** As vectors list them. */
export const oddFrames = [
  ...Object.entries(unusual).map(([about, bytes]) => ({ about, hex: bytes, message: ping(9) })),
  ...Object.entries(malformed).map(([about, bytes]) => ({ about, hex: bytes, message: null })),
]
