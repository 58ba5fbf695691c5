/** Prompts, the editor and Ctrl-C, on a terminal that `script` from util-linux provides. */
import { spawn } from "node:child_process"
import { once } from "node:events"
import { existsSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { stripVTControlCharacters } from "node:util"
import { expect, onTestFinished, test } from "vitest"
import { savedForms } from "../../cli/saved-forms.ts"
import { eventually } from "../../support/nodes.ts"
import { builtPrograms } from "../../support/programs.ts"
import { founder, idIn, newcomer } from "../../support/shell-user.ts"

const sapwood = builtPrograms()

type User = ReturnType<typeof newcomer>

/** Waits for each question in turn and types its answer. */
const atTerminal = async (user: User, line: string, ...exchanges: [question: string, keys: string][]) => {
  const child = spawn("script", ["-qec", `stty cols 60 rows 24; ${line}`, "/dev/null"], {
    cwd: user.directory,
    env: { ...user.environment, TERM: "xterm" },
  })
  onTestFinished(() => void child.kill("SIGKILL"))
  const closed = once(child, "close")
  let [raw, readUpTo] = ["", 0]
  child.stdout.setEncoding("utf8").on("data", (text) => (raw += text))
  for (const [question, keys] of exchanges) {
    await eventually(() => expect(raw.slice(readUpTo)).toContain(question))
    readUpTo = raw.length
    child.stdin.write(keys)
  }
  const [status] = await closed
  return { status, raw, screen: stripVTControlCharacters(raw).replaceAll("\r", "") }
}

const useEditor = (user: User, saved: Uint8Array | string, status = 0) => {
  writeFileSync(join(user.folder, "saved"), saved)
  writeFileSync(
    join(user.folder, "my editor"),
    `#!/bin/sh\ntest -t 0 || exit 9\ncp "$2" "$HOME/offered"; rad ls >/dev/null; cp "$HOME/saved" "$2"; exit ${status}`,
    { mode: 0o755 },
  )
  user.environment.EDITOR = '"$HOME/my editor" --wait'
}

test("a newcomer is asked for what is missing, and a passphrase is never shown", async () => {
  const user = newcomer(sapwood, "alice", { RAD_PASSPHRASE: undefined })
  expect(await atTerminal(user, "rad auth", ["Alias", "ali\x03"])).toMatchObject({ status: 130 })
  expect(existsSync(user.home)).toBe(false)
  const auth = await atTerminal(
    user,
    "rad auth",
    ["Alias", "two words\r"],
    ["no space", "alice\r"],
    ["Passphrase", "quince\r"],
    ["again", "quince\r"],
  )
  expect(auth).toMatchObject({ status: 0, screen: expect.stringContaining("You are alice") })
  await user.beginProject()
  const init = await atTerminal(
    user,
    "rad init",
    ["Name", "\r"],
    ["Description", "Trees\r"],
    ["branch", "\r"],
    ["Visibility", "pr\r"],
    ["Passphrase", "wrong\r"],
    ["Passphrase", "quince\r"],
  )
  expect(init.status).toBe(0)
  expect(auth.raw + init.raw).not.toContain("quince")
  expect(await user.json("rad inspect --identity")).toMatchObject({
    payload: { "xyz.radicle.project": { name: "orchard", description: "Trees", defaultBranch: "main" } },
    visibility: { type: "private" },
  })
})

test("text from the editor is the same however it was saved, and the home is free meanwhile", async () => {
  const user = await founder(sapwood)
  for (const bytes of savedForms("Gelée 霜\n\nOne\nTwo\n\n<!--\nhelp\n-->\n")) {
    useEditor(user, bytes)
    const { screen } = await atTerminal(user, "rad issue open")
    expect(await user.json(`rad issue show ${idIn(screen)} --json`)).toMatchObject({
      title: "Gelée 霜",
      description: "One\nTwo",
    })
  }
  await user.commit("a", "From the commit")
  useEditor(user, "From the editor\n")
  const { screen } = await atTerminal(user, "git push rad HEAD:refs/patches")
  expect(readFileSync(join(user.folder, "offered"), "utf8")).toMatch(/^From the commit\n/)
  expect(await user.json(`rad patch show ${idIn(screen)} --json`)).toMatchObject({ title: "From the editor" })
})

test("what was written in the editor is kept when the command fails", async () => {
  const user = await founder(sapwood)
  for (const [saved, status, cause] of [
    ["A long thought", 1, "ended with a failure"],
    [Buffer.from("Title\ncafé", "latin1"), 0, "line 2, column 4"],
  ] as const) {
    useEditor(user, saved, status)
    const outcome = await atTerminal(user, "rad issue open")
    expect(outcome).toMatchObject({ status: 1, screen: expect.stringContaining(cause) })
    expect(readFileSync(/kept in (.*)/.exec(outcome.screen)?.[1] ?? "")).toEqual(Buffer.from(saved))
  }
  expect(await user.json("rad issue --json")).toEqual([])
})

test("a table fits the terminal, in colour unless that is refused, and Ctrl-C ends a wait", async () => {
  const user = await founder(sapwood)
  await user.run(`rad issue open -t '${"A very long title. ".repeat(10)}' -d ''`)
  const { raw, screen } = await atTerminal(user, "rad issue")
  expect(raw).toContain("\x1b[")
  expect(Math.max(...screen.split("\n").map((line) => line.length))).toBeLessThanOrEqual(60)
  expect((await atTerminal(user, "NO_COLOR=1 rad issue")).raw).not.toContain("\x1b")

  await user.startNode()
  const cloning = await atTerminal(user, "exec rad clone rad:z9DV738hJpCa6aQXqvQC4SjaZvsi --timeout 5min", [
    "finding a seed",
    "\x03",
  ])
  expect(cloning).toMatchObject({ status: 130, screen: expect.stringContaining("────") })
})

test("rad web gives a new sign-in link on Enter, and ends well on Ctrl-C", async () => {
  const user = await founder(sapwood, "alice", { RAD_PASSPHRASE: "quince" })
  user.environment.RAD_PASSPHRASE = undefined
  const { status, screen } = await atTerminal(
    user,
    "exec rad web --no-open --listen 127.0.0.1:0",
    ["Passphrase", "quince\r"],
    ["another link", "\r"],
    ["#sign-in=", "\x03"],
  )
  expect([status, new Set(screen.match(/#sign-in=\S+/g)).size]).toEqual([0, 2])
})
