/** On Node, libp2p dials and listens on TCP and on WebSockets. */
import { getCiphers } from "node:crypto"
import { createSecureContext } from "node:tls"
import { BroadcastChannel } from "node:worker_threads"
import { noise, pureJsCrypto } from "@chainsafe/libp2p-noise"
import { tcp } from "@libp2p/tcp"
import { multiaddr } from "@multiformats/multiaddr"
import { WebSocket } from "ws"
import { describeError } from "../../../src/adapters/storage-failure.ts"
import { limits } from "../../../src/core/limits.ts"
import type { Certificate } from "../options.ts"
import type { Libp2pPlatform } from "../platform.ts"
import { hasProtocol, webSockets } from "../web-socket.ts"
import { WebSocketListener } from "./web-socket-listener.ts"

// Node gives up on each address of a name but the last after 250 ms, which is less than a distant peer needs.
const dialOpts = { noDelay: true, autoSelectFamilyAttemptTimeout: 3000 }
const socketOptions = {
  ...dialOpts,
  perMessageDeflate: false,
  maxPayload: limits.webSocketMessageSizeMaxBytes,
}

// Noise takes its cipher from `node:crypto` unless told otherwise, and Bun's lacks it.
const noiseOptions = getCiphers().includes("chacha20-poly1305") ? {} : { crypto: pureJsCrypto }

const checkCertificate = (tls: Certificate | undefined): void => {
  if (!tls?.cert || !tls.key)
    throw new Error(
      "TLS needs a certificate and its key. Give `tls` (`sapwood.tls` in config.json), or listen on /ws behind a proxy",
    )
  try {
    createSecureContext(tls)
  } catch (error) {
    throw new Error(`\`tls\` is not a certificate and its key, both in PEM (${describeError(error)})`)
  }
}

export const platform: Libp2pPlatform = {
  partsOfInstance: ({ listen = [], tls }) => {
    if ([listen].flat().some((place) => hasProtocol(multiaddr(place), "wss", "tls"))) checkCertificate(tls)
    // libp2p opens a channel for good. Deno's global one has no `unref`, and so would keep the process alive.
    if (!("unref" in globalThis.BroadcastChannel.prototype)) Object.assign(globalThis, { BroadcastChannel })
    return {
      transports: [
        tcp({ dialOpts, listenOpts: { noDelay: true } }),
        webSockets(
          (url) => new WebSocket(url, socketOptions),
          ({ upgrader }, logger) => new WebSocketListener({ upgrader, logger, tls }),
        ),
      ],
      connectionEncrypters: [noise(noiseOptions)],
    }
  },
  dialHint: "It dials /tcp, /ws and /wss",
  watchNetwork: () => () => {},
}
