export interface Inflated {
  readonly data: Uint8Array
  readonly consumedBytes: number
}

/**
 * Reads the zlib stream that starts `input`, into room for `roomBytes`, which is at least 64. A stream that fills the
 * room counts as damaged.
 */
export type Inflate = (input: Uint8Array, roomBytes: number) => Inflated | "cut-short" | "damaged"

/** As in Git, a stream may look this far back whatever its header says. */
export const windowBits = 15
