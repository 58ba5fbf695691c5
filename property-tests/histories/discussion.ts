/** What the playbooks of issues and patches share. */
import type { Oid } from "../../src/core/ids.ts"
import { people, type Person, unknownId } from "./forge.ts"
import type { Choose, Playbook, Scene } from "./script.ts"

/** An identity revision for operations to be written under. */
export interface Resource {
  readonly id: Oid
  readonly delegates: readonly Person[]
}

export const under =
  (resources: readonly Resource[]): Playbook<never>["stage"] =>
  (choose) => {
    const { id, delegates } = choose(resources)
    return { forgery: { resource: id }, delegates }
  }

const texts = ["Leaks", "at dawn\n", "e\u0301 \u00e9", '"\\\u0001', "\u{1F333}\uFFFF"]

export const text = ({ choose, isReckless }: Scene): string => choose(isReckless ? ["", "", ...texts] : texts)

export const labels = (choose: Choose): string[] =>
  choose([[], ["bug"], ["ux", "bug", "ux"], ["\u{1F333}", "\uFFFF", "a b"]])

export const assignees = (choose: Choose): string[] =>
  choose([[], [choose(people).did], [choose(people).did, choose(people).did]])

export const embeds = (choose: Choose): object[] =>
  choose([[], [], [{ name: "a.png", content: `git:${unknownId}` }]])

export const reaction = (choose: Choose): object => ({
  reaction: choose(["👍", "👍", "✅", "🚀"]),
  active: choose([true, true, false]),
})
