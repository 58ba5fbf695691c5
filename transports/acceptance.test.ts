import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { noise } from "@chainsafe/libp2p-noise"
import { yamux } from "@chainsafe/libp2p-yamux"
import { tcp as libp2pTcp } from "@libp2p/tcp"
import * as Effect from "effect/Effect"
import { createLibp2p } from "libp2p"
import { afterAll, describe, expect, test } from "vitest"
import { transportAcceptance } from "../property-tests/acceptance/transport.ts"
import { unix } from "../tests/support/effect-transport.ts"
import { libp2p } from "./libp2p/index.ts"
import { memoryNetwork } from "./memory/index.ts"
import { tcp } from "./tcp/index.ts"

const loopback = "/ip4/127.0.0.1/tcp/0"

const folder = mkdtempSync(join(tmpdir(), "unix-"))
afterAll(() => rmSync(folder, { recursive: true }))

const withDefaults = (privateKey) =>
  createLibp2p({
    privateKey,
    addresses: { listen: [loopback] },
    transports: [libp2pTcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
  })

describe.each([
  ["tcp", () => () => tcp({ listen: "127.0.0.1:0" })],
  ["libp2p", () => () => libp2p({ listen: loopback })],
  ["libp2p over WebSockets", () => () => libp2p({ listen: `${loopback}/ws` })],
  ["libp2p on an application's instance", () => () => libp2p({ node: withDefaults })],
  ["a user's, written with Effect for the release", () => () => unix(folder)],
  ["memory", () => memoryNetwork().transport],
  ["memory, not secure", () => memoryNetwork({ secure: false }).transport],
])("%s", (_, make) => {
  test.each(transportAcceptance(Effect.sync(make)).map(({ name, run }) => [name, run] as const))(
    "%s",
    (_name, run) => expect(run()).resolves.toBeUndefined(),
  )
})
