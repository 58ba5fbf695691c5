import { readFileSync } from "node:fs"
import { join } from "node:path"

/** Traffic recorded between Heartwood's node and a test peer. Bytes are hex, and 64-bit numbers are decimal text. */
export const vectors = JSON.parse(
  readFileSync(join(import.meta.dirname, "../fixtures/wire/vectors.json"), "utf8"),
)
