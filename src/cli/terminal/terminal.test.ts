import fc from "fast-check"
import { expect, test } from "vitest"
import { jsonText } from "./output.ts"
import { bold, red, rendered, wantsColour } from "./style.ts"
import { table, widthOf } from "./table.ts"

const settings = { seed: 7, numRuns: 300 }
const anyText = fc.string({
  unit: fc.oneof(
    fc.constantFrom(..."\x1b\x07\r\b\x9b\x7f\u202e[2J]0;\n".split("")),
    fc.string({ unit: "binary", maxLength: 1 }),
  ),
})

test("no text drives the terminal, while our own styles do", () => {
  fc.assert(
    fc.property(anyText, (text) => {
      const shown = rendered(red(text), true)
      expect([shown.slice(0, 5), shown.slice(-5)]).toEqual(["\x1b[31m", "\x1b[39m"])
      expect(shown.slice(5, -5).replace(/[\n\t]/g, "")).not.toMatch(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/u)
    }),
    settings,
  )
})

test("JSON means the same once it is safe to print", () => {
  fc.assert(
    fc.property(anyText, (text) => {
      expect(JSON.parse(rendered(jsonText({ text }), true))).toEqual({ text })
    }),
    settings,
  )
  expect(jsonText([2n ** 64n - 1n], 0)).toBe("[18446744073709551615]")
})

test("columns line up under wide characters, emoji and combining marks", () => {
  const titles = ["plain", "霜が降りた", "👩‍👩‍👧 family", "e\u0301te\u0301", "🇳🇱"]
  const lines = table(
    ["Title…", "End"],
    titles.map((title) => [bold(title), "|"]),
    80,
  ).slice(1)
  expect(lines.map((line) => rendered(line, false))).toEqual([
    "plain       |",
    "霜が降りた  |",
    "👩‍👩‍👧 family   |",
    "e\u0301te\u0301         |",
    "🇳🇱          |",
  ])
})

test("a table fits any terminal, with one line to a row, and cuts no id", () => {
  const cell = fc.oneof(anyText, fc.string({ unit: "grapheme", maxLength: 60 }))
  fc.assert(
    fc.property(
      fc.array(fc.tuple(cell, cell, cell), { minLength: 1, maxLength: 4 }),
      fc.integer({ min: 10, max: 120 }),
      (rows, width) => {
        const lines = table(
          ["ID", "A…", "B…", "C"],
          rows.map((row) => ["1a2b3c4", ...row]),
          width,
        )
        for (const line of lines) expect(widthOf(line)).toBeLessThanOrEqual(width)
        expect(
          lines
            .join("\n")
            .split("\n")
            .slice(1)
            .map((line) => line.slice(0, 7)),
        ).toEqual(rows.map(() => "1a2b3c4"))
      },
    ),
    settings,
  )
})

test.each([
  [{}, true, true],
  [{}, false, false],
  [{ NO_COLOR: "1", CLICOLOR_FORCE: "1" }, true, false],
  [{ NO_COLOR: "" }, true, true],
  [{ CLICOLOR: "0" }, true, false],
  [{ CLICOLOR_FORCE: "1" }, false, true],
  [{ TERM: "dumb" }, true, false],
])("with %j, and a terminal: %s, colour is %s", (environment, isTerminal, wanted) => {
  expect(wantsColour(environment, isTerminal)).toBe(wanted)
})
