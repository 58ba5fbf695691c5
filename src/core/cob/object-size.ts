/** An object is evaluated in memory, so its text has a limit. Writers stop well short of where readers do. */
import { InvalidInput } from "../errors.ts"
import { limits } from "../limits.ts"

/** Enough to close, label or redact. */
const shortOperationLengthMax = 1024

/** The margin is for what others write at the same time, and for short operations. */
export const sizeRefusal = (objectLength: number, operationLength: number): InvalidInput | undefined => {
  const { objectTextWrittenMaxBytes, objectTextFetchedMaxBytes } = limits
  const lengthMax =
    operationLength > shortOperationLengthMax ? objectTextWrittenMaxBytes : objectTextFetchedMaxBytes
  if (objectLength + operationLength <= lengthMax) return undefined
  return new InvalidInput({
    message: `The operations of one issue, patch or other object hold at most ${lengthMax} bytes. Go on in a new one, or attach large content as a file.`,
  })
}
