/** HTML in which whatever is filled in stays text, unless it is markup itself. */
export class Markup {
  readonly text: string

  constructor(text: string) {
    this.text = text
  }
}

type Part = Markup | string | number | false | null | undefined | readonly Part[]

const textOf = (part: Part): string => {
  if (part instanceof Markup) return part.text
  if (typeof part === "number") return String(Math.round(part * 10) / 10)
  if (typeof part === "string") return part.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`)
  return part ? part.map(textOf).join("") : ""
}

export const markup = (strings: TemplateStringsArray, ...parts: Part[]): Markup =>
  new Markup(strings.reduce((all, next, index) => all + textOf(parts[index - 1]) + next))
