import { expect, test } from "vitest"
import { withLimits } from "../../tests/support/limits.ts"
import { runToEnd } from "./git/steps.ts"
import { hasTerms, termsOf, textsHaveTerms, wordListOf } from "./search.ts"

/** With the index and without it, which must agree. */
const finds = (query: string, ...texts: string[]) => {
  const isFound = hasTerms(runToEnd(wordListOf(texts, Infinity)) ?? "", termsOf(query))
  expect(runToEnd(textsHaveTerms(texts, termsOf(query)))).toBe(isFound)
  return isFound
}

test.for([
  ["gut", "The gutter leaks"],
  ["leak GUTTER", "The gutter leaks"],
  ["\u00a0gutter\r\n", "roof\r\ngutter"],
  ["don't", "Don’t"],
  ["cafe", "Café"],
  ["café", "cafe\u0301"],
  ["CAFÉ", "cafeteria"],
  ["strasse", "STRAẞE"],
  ["lodz", "Łódź"],
  ["istanbul isik", "İstanbul ışık"],
  ["viet", "Việt"],
  ["ΟΔΟΣ", "οδοστρωτήρας"],
  ["елка", "Ёлка"],
  ["שלום", "שָׁלוֹם"],
  ["كتب", "كَتَبَ"],
  ["पानी", "छत से पानी"],
  ["file", "ﬁle"],
  ["gutter", "ＧＵＴＴＥＲ"],
  ["gutter", "gut\u00adter"],
  ["size", "`max_size`"],
  ["404", "HTTP/404"],
  ["漏水", "屋顶漏水了"],
  ["水", "屋顶漏水了"],
  ["サーバー", "このｻｰﾊﾞｰが落ちる"],
  ["git", "用Git提交"],
  ["รั่ว", "หลังคารั่วตอนเช้า"],
  ["지붕", "우리집지붕이"],
  ["🍐", "ripe🍎🍐"],
  ["❤", "❤️"],
])("%j finds %j", ([query, text]) => expect(finds(query, text)).toBe(true))

test.for([
  ["utter", "The gutter leaks"],
  ["gutters", "The gutter leaks"],
  ["gutter roof", "The gutter leaks"],
  ["size", "maxSize"],
  ["水漏", "屋顶漏水了"],
  ["漏水", "漏。水"],
  ["か", "が"],
  ["कुल", "कल"],
  [".*", "Anything .*"],
])("%j does not find %j", ([query, text]) => expect(finds(query, text)).toBe(false))

test("words may come from different texts, but one word never spans two", () => {
  expect([finds("a b", "a", "b"), finds("ab", "a", "b"), finds("漏水", "漏", "水")]).toEqual([
    true,
    false,
    false,
  ])
})

test("a long text is divided between its words, and only a run past the limit is cut", () => {
  withLimits({ searchRunLengthMax: 8 })
  for (let shift = 0; shift < 8; shift++) {
    const text = `${"x".repeat(shift)} gutter\nladders pear`
    expect([finds("gutter ladders pear", text), finds("ter", text)]).toEqual([true, false])
  }
  expect(runToEnd(wordListOf(["abcdefghijk"], Infinity))).toBe(" abcdefgh ijk")
})

test("a long text is taken in steps, whatever it is made of", () => {
  withLimits({ searchRunLengthMax: 100 })
  for (const unit of ["a ", "a,", "水", "\u0301", "\ufdfa"])
    expect([...wordListOf([unit.repeat(1000)], Infinity)].length).toBeGreaterThanOrEqual(10)
})

test("a list has each word once, and there is none past its limit", () => {
  expect([9, 8].map((room) => runToEnd(wordListOf(["Pear fig", "pear"], room)))).toEqual([" pear fig", null])
})
