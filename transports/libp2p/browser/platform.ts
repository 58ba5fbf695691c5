/** In a page or a worker, libp2p dials WebSockets. */
import { noise } from "@chainsafe/libp2p-noise"
import type { Libp2pPlatform } from "../platform.ts"
import { webSockets } from "../web-socket.ts"

const cannotListen = (): never => {
  throw new Error('a browser cannot listen. To be reached through a seed, give `circuitRelay: "client"`')
}

export const platform: Libp2pPlatform = {
  partsOfInstance: ({ listen = [] }) => {
    if (listen.length > 0) cannotListen()
    return {
      transports: [webSockets((url) => new WebSocket(url), cannotListen)],
      connectionEncrypters: [noise()],
    }
  },
  dialHint: "A browser dials only /ws and /wss",
  watchNetwork: ({ onLost, onBack }) => {
    const stop = new AbortController()
    // A page is shown again after sleep. The events of its document pass the window on their way down.
    const options = { signal: stop.signal, capture: true }
    addEventListener("offline", onLost, options)
    for (const name of ["online", "visibilitychange", "resume"]) addEventListener(name, onBack, options)
    return () => stop.abort()
  },
}
