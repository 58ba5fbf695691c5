/**
 * What a search finds. Every word of the query must begin a word of the texts, whatever its case and accents. In a
 * script that has no spaces, it may stand anywhere. No dictionary or locale is asked, since runtimes differ in those.
 */
import type { Steps } from "./git/steps.ts"
import { limits } from "./limits.ts"
import { memoize } from "./memo.ts"

const unspacedScripts = "Han Hiragana Katakana Hangul Bopomofo Yi Thai Lao Khmer Myanmar Tai_Tham Javanese"

// With emoji, and the signs of Japanese that belong to no one script.
const unspaced =
  unspacedScripts.replace(/(\w+) ?/g, "\\p{Script=$1}") + "\\p{Extended_Pictographic}\u3006\u3099\u309a\u30fc"

// Those of Latin, Greek and Cyrillic, and the optional vowels of Hebrew and Arabic. Other marks make another letter.
const accents =
  "\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff\u20d0-\u20ff\ufe20-\ufe2f" +
  "\u0591-\u05bd\u05bf\u05c1\u05c2\u05c4\u05c5\u05c7\u0610-\u061a\u0640\u064b-\u065f\u0670\u06d6-\u06ed"

/** Letters that Unicode does not take apart, and second lower cases. */
const plainLetters: Readonly<Record<string, string>> = {
  æ: "ae",
  đ: "d",
  ð: "d",
  ħ: "h",
  ı: "i",
  ł: "l",
  ø: "o",
  œ: "oe",
  ß: "ss",
  ŧ: "t",
  þ: "th",
  ς: "σ",
}

// Made at the first search, because Unicode's tables take milliseconds to load, which every command would pay.
const pattern = memoize(16, (source: string) => new RegExp(source, "gu"))

const mark = "[\\p{M}\uff9e\uff9f]"
const excessMark = `${mark}(?<=${mark}{31})`
const unseen = `[\\p{Default_Ignorable_Code_Point}${accents}]`
const oddLetter = `[${Object.keys(plainLetters).join("")}]`
const separator = "[^ \\p{L}\\p{N}\\p{M}\\p{Extended_Pictographic}]"
const beforeOtherScript = `[${unspaced}](?=[^ ${unspaced}])|[^ ${unspaced}](?=[${unspaced}])`
const unspacedStart = `^[${unspaced}]`

/** Unicode sorts the marks on a letter in quadratic time, so only as many are kept as any language needs. */
const normalized = (text: string, form: "NFKD" | "NFC"): string =>
  text.replace(pattern(excessMark), "").normalize(form)

/** A run of a script without spaces is one word. */
const wordsIn = (text: string): string[] =>
  normalized(normalized(text, "NFKD").replace(pattern(unseen), ""), "NFC")
    .toLowerCase()
    .replace(pattern(oddLetter), (letter) => plainLetters[letter] ?? letter)
    .replace(pattern(separator), " ")
    .replace(pattern(beforeOtherScript), "$& ")
    .split(" ")
    .filter((word) => word !== "")

/** Words in the form that `hasTerms` looks through. */
const listOf = (words: Iterable<string>): string => ["", ...words].join(" ")

/** What a list of words must contain, for each word of a query. A query that has no word finds nothing. */
export const termsOf = (query: string): string[] =>
  [...new Set(wordsIn(query))].map((word) => (word.search(pattern(unspacedStart)) === 0 ? word : ` ${word}`))

export const hasTerms = (list: string, terms: readonly string[]): boolean =>
  terms.length > 0 && terms.every((term) => list.includes(term))

const isFull = (passage: string): boolean => passage.length >= limits.searchRunLengthMax

/** After its last space or line break, so that no word is cut, if it has one. */
const endOfPiece = (text: string, start: number): number => {
  const piece = text.slice(start, start + limits.searchRunLengthMax)
  if (start + piece.length === text.length) return text.length
  return start + (Math.max(piece.lastIndexOf(" "), piece.lastIndexOf("\n")) + 1 || piece.length)
}

/** Joins short texts and divides long ones, so that each step has about as much to do. */
function* passagesOf(texts: readonly string[]): Generator<string> {
  let passage = ""
  for (const text of texts) {
    for (let start = 0, end; start < text.length; start = end) {
      end = endOfPiece(text, start)
      passage += ` ${text.slice(start, end)}`
      if (!isFull(passage)) continue
      yield passage
      passage = ""
    }
  }
  yield passage
}

/** Each word of the texts once, or `null` if that list would be longer than `lengthMax`. */
export function* wordListOf(texts: readonly string[], lengthMax: number): Steps<string | null> {
  const words = new Set<string>()
  let length = 0
  for (const passage of passagesOf(texts)) {
    for (const word of wordsIn(passage)) {
      if (words.has(word)) continue
      if ((length += word.length + 1) > lengthMax) return null
      words.add(word)
    }
    if (isFull(passage)) yield
  }
  return listOf(words)
}

/** What `hasTerms` would say of the list of these texts, however long it is. */
export function* textsHaveTerms(texts: readonly string[], terms: readonly string[]): Steps<boolean> {
  let missing = terms
  for (const passage of passagesOf(texts)) {
    const list = listOf(wordsIn(passage))
    missing = missing.filter((term) => !hasTerms(list, [term]))
    if (missing.length === 0) return terms.length > 0
    yield
  }
  return false
}
