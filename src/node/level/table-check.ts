/** LevelDB stores a checksum behind each block of a table, but gives no way to have it verified. */

const footerSizeBytes = 48
const checksumSizeBytes = 4

const castagnoli = Int32Array.from({ length: 256 }, (_, byte) => {
  for (let bit = 0; bit < 8; bit++) byte = (byte >>> 1) ^ (byte & 1 ? 0x82f63b78 : 0)
  return byte
})

const masked = (crc: number): number => (((crc >>> 15) | (crc << 17)) + 0xa282ead8) | 0

/** A block ends where its checksum follows it, so no index is needed. In a sound table, the last ends at the footer. */
export const isSoundTable = (table: Buffer): boolean => {
  const end = table.length - footerSizeBytes
  let [offset, state] = [0, -1]
  while (offset < end) {
    state = (castagnoli[(state ^ (table[offset++] as number)) & 0xff] as number) ^ (state >>> 8)
    // The byte before a checksum is the block's compression: 0 or 1.
    if ((table[offset - 1] as number) <= 1 && masked(~state) === table.readInt32LE(offset)) {
      offset += checksumSizeBytes
      state = -1
    }
  }
  return offset === end && state === -1
}
