import { Z_BUF_ERROR, Z_FINISH, Z_STREAM_END, zlibInflate, zlibInflateInit2, ZStream } from "pako"
import { type Inflate, windowBits } from "../inflated.ts"

// Not pako's `inflate`, which also takes gzip and reads on past the end of a stream.
export const inflate: Inflate = (input, roomBytes) => {
  const output = new Uint8Array(roomBytes)
  const stream = Object.assign(new ZStream(), { input, avail_in: input.length, output, avail_out: roomBytes })
  zlibInflateInit2(stream, windowBits)
  const status = zlibInflate(stream, Z_FINISH)
  if (stream.avail_out === 0) return "damaged"
  if (status === Z_STREAM_END)
    return { data: output.subarray(0, stream.next_out), consumedBytes: stream.next_in }
  return status === Z_BUF_ERROR ? "cut-short" : "damaged"
}
