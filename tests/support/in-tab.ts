/** Bundled for a tab or a worker. It puts Sapwood where the functions that a test sends there can reach it. */
import * as Effect from "effect/Effect"
import { createNode } from "../../src/index.ts"
import { browserStorage } from "../../src/storage/browser.ts"
import { libp2p } from "../../transports/libp2p/index.ts"

const start = async ({ name = "test", waitMs, circuitRelay, ...options } = {}) => {
  const storage = browserStorage(name, { waitMs })
  const transports = [libp2p({ circuitRelay })]
  globalThis.node = await createNode({ alias: "tab", storage, transports, ...options })
  return { id: node.id, did: node.did }
}

/** An error loses its fields on its way out of a tab. */
const failureOf = (promise) =>
  promise.then(
    () => null,
    ({ _tag, reason, message }) => ({ _tag, reason, message }),
  )

Object.assign(globalThis, { Effect, browserStorage, createNode, failureOf, libp2p, start })
