import { expect, test, vi } from "vitest"
import { catalogue } from "./catalogue.ts"
import type { RadCommand } from "./parsing/command.ts"

vi.stubGlobal("SAPWOOD_BUILD", {})

const leavesOf = (command: RadCommand, path: string): [string, RadCommand][] => [
  ...(command.subcommands.length === 0 || command.flags.length > 0
    ? [[path, command] as [string, RadCommand]]
    : []),
  ...command.subcommands.flatMap((one) => leavesOf(one, `${path} ${one.names[0]}`)),
]

const leaves = await Promise.all([...catalogue].map(async ([name, { load }]) => leavesOf(await load(), name)))

test("every command that has a result takes --json", () => {
  const without = leaves.flat().filter(([, { flags }]) => !flags.some(({ names }) => names.includes("json")))
  expect(without.map(([path]) => path)).toEqual(["config edit", "cob migrate", "completion"])
})

test("no two flags of a command share a name", () => {
  for (const [path, { flags }] of leaves.flat()) {
    const names = flags.flatMap((flag) => flag.names)
    expect(names, path).toEqual([...new Set(names)])
  }
})
