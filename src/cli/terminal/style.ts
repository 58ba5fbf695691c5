/**
 * Styles are marked with lone surrogates, which no decoded text holds. So the one place that writes can disarm
 * every control character first, whoever wrote it, and only then turn the marks into escape sequences.
 */
const markBase = 0xdc00
const marks = /[\udc00-\udc7f]/gu

/** Control characters but for tab and line feed, and those that reverse the direction of what follows. */
const dangerous = /[\0-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g

const style = (on: number, off: number) => (text: string) =>
  String.fromCharCode(markBase + on) + text + String.fromCharCode(markBase + off)

export const bold = style(1, 22)
export const dim = style(2, 22)
export const red = style(31, 39)
export const green = style(32, 39)
export const yellow = style(33, 39)
export const blue = style(34, 39)
export const magenta = style(35, 39)
export const cyan = style(36, 39)

export const unstyled = (text: string): string => text.replace(marks, "")

const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`

/** Spells out what could drive a terminal. JSON stays JSON with the same meaning. */
export const disarmed = (text: string): string => text.replace(dangerous, escaped)

export const rendered = (text: string, hasColour: boolean): string => {
  const safe = disarmed(text.replaceAll("\r\n", "\n"))
  return hasColour ? safe.replace(marks, (mark) => `\x1b[${mark.charCodeAt(0) - markBase}m`) : unstyled(safe)
}

export const wantsColour = (environment: NodeJS.ProcessEnv, isTerminal: boolean): boolean => {
  const { NO_COLOR, CLICOLOR, CLICOLOR_FORCE, TERM } = environment
  if (NO_COLOR) return false
  return (!!CLICOLOR_FORCE && CLICOLOR_FORCE !== "0") || (isTerminal && CLICOLOR !== "0" && TERM !== "dumb")
}
