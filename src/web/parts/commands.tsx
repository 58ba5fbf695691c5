/** Commands for the user to run. */
import type { VNode } from "preact"
import { Copyable } from "./layout.tsx"

/** A branch's name may hold anything that a shell acts on, or pose as an option. */
export const branchWord = (name: string): string => {
  const word = name.startsWith("-") ? `refs/heads/${name}` : name
  return /^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", String.raw`'\''`)}'`
}

export const Commands = ({ lines }: { readonly lines: readonly string[] }): VNode => (
  <div class="commands">
    <Copyable text={lines.join("\n")} />
  </div>
)
