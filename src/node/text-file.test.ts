import { writeFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { expect, test } from "vitest"
import { inDirectory } from "../../tests/support/scoped.ts"
import { decodeText, readTextFile } from "./text-file.ts"

const text = "Ünï 😀 一\nline two\n"
const encodings = {
  "UTF-8": (saved: string) => Buffer.from(saved),
  "UTF-16LE": (saved: string) => Buffer.from(saved, "utf16le"),
  "UTF-16BE": (saved: string) => Buffer.from(saved, "utf16le").swap16(),
}

test.each(Object.entries(encodings))(
  "%s reads the same by its byte-order mark, also with CRLF",
  (_, encode) => {
    for (const saved of [`\ufeff${text}`, `\ufeff${text.replaceAll("\n", "\r\n")}`]) {
      expect(decodeText(encode(saved), "notes")).toEqual(Result.succeed(text))
    }
  },
)

test("text without a mark is UTF-8", () => {
  expect(decodeText(Buffer.from(text), "notes")).toEqual(Result.succeed(text))
})

test.each([
  [Buffer.from("no mark", "utf16le"), "notes: a zero byte at line 1, column 2. Save it as UTF-8 text."],
  [Buffer.from("one\ncaf\xe9 au lait", "latin1"), "notes: bytes that are not UTF-8 at line 2, column 4"],
  [Buffer.from("\ufeffab\ud800c", "utf16le"), "notes: bytes that are not UTF-16LE at line 1, column 3"],
  [Buffer.from("a text with a zero\0 in the middle of it"), "notes: a zero byte at line 1, column 19"],
])("what is not text is refused with its place and cause", (bytes, message) => {
  expect(decodeText(bytes, "notes")).toMatchObject({ failure: { message: expect.stringContaining(message) } })
})

test(
  "a file that is absent, endless, too large or a directory is refused by name",
  inDirectory(function* (directory) {
    const path = join(directory, "five")
    writeFileSync(path, "12345")
    expect(yield* readTextFile(path, 5)).toBe("12345")
    for (const bad of [path, "/dev/zero", directory, join(directory, "absent")]) {
      expect((yield* Effect.flip(readTextFile(bad, 4))).message).toContain(bad)
    }
  }),
)
