import { inflateSync } from "node:zlib"
import { type Inflate, windowBits } from "../inflated.ts"

export const inflate: Inflate = (input, roomBytes) => {
  try {
    const options = { info: true, windowBits, chunkSize: roomBytes, maxOutputLength: roomBytes - 1 }
    const { buffer, engine } = inflateSync(input, options) as unknown as {
      buffer: Buffer
      engine: { bytesWritten: number }
    }
    return { data: buffer, consumedBytes: engine.bytesWritten }
  } catch (error) {
    return (error as { code?: string }).code === "Z_BUF_ERROR" ? "cut-short" : "damaged"
  }
}
