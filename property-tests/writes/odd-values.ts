/** Values that an import or a careless caller could pass, most of them close to something valid. */
import fc from "fast-check"

const oddTexts = [
  ["", " ", "\n", "\0", "a\0b", "a\r\nb", "\u007f", "\u0085", "a\u2028b", "\ufeffa", "\uffff", "🌱"],
  // Lone surrogates, and text that NFC changes or lengthens.
  ["\ud800", "a\udfff", "e\u0301", "\u00e9", "\u212b", "\u037e", "a\u1fef", "\u0958".repeat(84)],
  ["__proto__", "constructor", "<", "<a> b", '"\\', "x".repeat(250), "x".repeat(255), "x".repeat(256)],
  ["#1", "Conflicts:", "--- a", "A\n\nKey: value", `A\n\nRad-Related: ${"1".repeat(40)}`],
  ["HEAD", "main/a", "refs/heads/a", ".git", ".gitmodules", "GITATT~1", "gi7d29~1", "~1000000", "a/b", ".."],
].flat()

export const text: fc.Arbitrary<string> = fc.oneof(
  { weight: 4, arbitrary: fc.constantFrom("pear", "plum", "fig") },
  { weight: 5, arbitrary: fc.constantFrom(...oddTexts) },
  { weight: 1, arbitrary: fc.string({ unit: "binary", maxLength: 8 }) },
)

export const texts: fc.Arbitrary<string[]> = fc.array(text, { maxLength: 2 })

export const number: fc.Arbitrary<number> = fc.oneof(
  fc.nat(3),
  fc.constantFrom(
    NaN,
    Infinity,
    -Infinity,
    -0,
    -1,
    1.5,
    2 ** 31,
    2 ** 32,
    8.64e12,
    2 ** 53 - 1,
    2 ** 63,
    1e21,
  ),
)

const nested = (depth: number): unknown => (depth === 0 ? 1 : [nested(depth - 1)])

const leaf = fc.oneof(
  text,
  number,
  fc.constantFrom<unknown>(null, undefined, true, 2n ** 63n, 2n ** 64n, -(2n ** 63n), new Date(0)),
  fc.integer({ min: 122, max: 128 }).map(nested),
)

export const record: fc.Arbitrary<Record<string, unknown>> = fc
  .array(fc.tuple(text, fc.oneof(leaf, fc.array(leaf, { maxLength: 2 }))), { maxLength: 2 })
  .map((entries) => Object.fromEntries(entries))

export const embeds: fc.Arbitrary<{ name: string; content: Uint8Array }[]> = fc.array(
  fc.record({ name: text, content: text.map((content) => Buffer.from(content)) }),
  { maxLength: 2 },
)

export const emoji: fc.Arbitrary<string> = fc.oneof(fc.constantFrom("👍", "🌱", "❤"), text)

/** An operation's commit may hold 1 MiB. */
export const message: fc.Arbitrary<string> = fc.oneof(
  { weight: 15, arbitrary: text },
  fc.constant("x".repeat(2 ** 20)),
)

const span = fc.record({ start: number, end: number })

export const range: fc.Arbitrary<unknown> = fc.oneof(
  fc.constant(null),
  fc.record({ type: fc.constant("lines"), range: span }),
  fc.record({ type: fc.constant("chars"), line: number, range: span }),
)
