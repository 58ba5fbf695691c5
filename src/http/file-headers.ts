/** What a browser is told of a stranger's file. None is given a type that it would run or take styles from. */
import * as Option from "effect/Option"
import * as Mime from "effect/http/Mime"
import { fileTypeFromBuffer } from "file-type"
import { isBinary } from "../core/code/lines.ts"

const harmlessTypes = /^(image|audio|video|font)\/|^application\/(json|pdf|zip|gzip|wasm)$/

/** Enough to tell any format by, and too little for an archive to be unpacked in search of its kind. */
const sampleSizeBytes = 4100

/** The formats that can be all text. Other signatures are short, and prose may begin with them. */
const textSignatures: readonly (readonly [RegExp, string])[] = [
  [/^%PDF-/, "application/pdf"],
  [/^(<\?xml[^>]*>\s*)?<svg[\s>]/, "image/svg+xml"],
]

const typeOf = async (path: string, bytes: Uint8Array): Promise<string> => {
  const named = Option.getOrElse(Mime.getType(path), () => "")
  // `.ts` is also the extension of a video format.
  const isMistaken = /^(audio|video)\//.test(named) && !isBinary(bytes)
  if (harmlessTypes.test(named) && !isMistaken) return named
  const start = String.fromCharCode(...bytes.subarray(0, 256))
  const signed = textSignatures.find(([pattern]) => pattern.test(start))?.[1]
  if (signed !== undefined) return signed
  if (!isBinary(bytes)) return "text/plain; charset=utf-8"
  const found = (await fileTypeFromBuffer(bytes.subarray(0, sampleSizeBytes)))?.mime ?? ""
  return harmlessTypes.test(found) ? found : "application/octet-stream"
}

/** `bytes` is the file, or its first few thousand bytes. An attachment has no path. */
export const headersOfFile = async (path: string, bytes: Uint8Array): Promise<Record<string, string>> => ({
  "content-type": await typeOf(path, bytes),
  // Any page may frame a file, as Radicle Explorer does with a PDF. The sandbox gives it an origin of its own.
  "content-security-policy": "sandbox; default-src 'none'",
})
