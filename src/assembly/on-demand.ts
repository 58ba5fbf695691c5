/** A command that finds a running node never needs the engine, nor does a page that only uses `Doc`. */
import * as Effect from "effect/Effect"
import type * as Assembly from "./create-node.ts"

const assembly = Effect.promise(() => import("./create-node.ts"))

export const createNode: typeof Assembly.createNode = (platform, options) =>
  Effect.flatMap(assembly, (loaded) => loaded.createNode(platform, options))

export const openPorts: typeof Assembly.openPorts = (platform, options) =>
  Effect.flatMap(assembly, (loaded) => loaded.openPorts(platform, options))
