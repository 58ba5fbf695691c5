import { constants, inflateSync } from "node:zlib"
import { BadGitData } from "../../core/git/bad-data.ts"

/** As much as the first bytes of a zlib stream hold. */
export const inflateStart = (input: Buffer): Buffer => {
  if (input.length >= 7 && input.readUIntBE(0, 3) === 0x780101) return input.subarray(7)
  try {
    return inflateSync(input, { finishFlush: constants.Z_SYNC_FLUSH, chunkSize: 2048 })
  } catch {
    throw new BadGitData("an object's compressed data is damaged")
  }
}
