/** The build that this process measures: the checkout's, or the release's. */
import { createRequire } from "node:module"
import { join } from "node:path"
import { pathToFileURL } from "node:url"
import type * as Sapwood from "sapwood"
import type * as Tcp from "sapwood/transports/tcp"

/** `--beside-release` sets the variable for the release, which runs only the work that is compared with it. */
export const isRelease: boolean = process.env.SAPWOOD_BENCH_BUILD !== undefined

export const buildRoot: string = process.env.SAPWOOD_BENCH_BUILD ?? join(import.meta.dirname, "..")

const load = (entry: string): Promise<unknown> =>
  import(pathToFileURL(createRequire(join(buildRoot, "package.json")).resolve(entry)).href)

export const { attachNode, defineCob, openNode } = (await load("sapwood")) as typeof Sapwood
export const { tcp } = (await load("sapwood/transports/tcp")) as typeof Tcp
