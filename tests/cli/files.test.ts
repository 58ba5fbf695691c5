/** Files, names and text as people really have them. */
import { readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { temporaryFolder } from "../support/nodes.ts"
import { builtPrograms } from "../support/programs.ts"
import { founder, idIn, shellUser } from "../support/shell-user.ts"
import { savedForms } from "./saved-forms.ts"

const sapwood = builtPrograms()

test("config.json reads the same however it was saved, and an edit keeps unknown keys", async () => {
  const user = await shellUser(sapwood, "alice")
  const path = join(user.home, "config.json")
  const text = '{\n"theirs": {"big": 18446744073709551615},\n"node": {"alias": "zoë", "later": [1]}\n}\n'
  for (const bytes of savedForms(text)) {
    writeFileSync(path, bytes)
    expect(await user.run("rad config get node.alias")).toBe("zoë")
  }
  await user.run("rad config set node.limits.fetchTimeout 5")
  expect(readFileSync(path, "utf8")).toContain("18446744073709551615")
  expect(await user.json("rad config get node")).toEqual({
    alias: "zoë",
    later: [1],
    limits: { fetchTimeout: 5 },
  })

  const before = readFileSync(path, "utf8")
  expect(await user.attempt("rad config set node.network moon")).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringContaining("node.network"),
  })
  expect(readFileSync(path, "utf8")).toBe(before)
  writeFileSync(path, '{\n"node": {"alias": "zoë",}\n}')
  expect((await user.attempt("rad self --alias")).stderr).toMatch(/config\.json.*line 2/)
})

test("a file of actions gives the same object however it was saved, or a message with the line", async () => {
  const user = await founder(sapwood, "alice", { GIT_COMMITTER_DATE: "1700000000" })
  const create = async (bytes: Uint8Array | string) => {
    writeFileSync(join(user.directory, "mes données.jsonl"), bytes)
    return user.attempt("rad cob create -t xyz.radicle.issue -m New 'mes données.jsonl'")
  }
  const text = '{"type":"comment","body":"霜"}\n{"type":"edit","title":"Gelée"}\n'
  const { stdout: clean } = await create(text)
  expect(await user.json("rad issue show --json $1", clean.trim())).toMatchObject({
    title: "Gelée",
    description: "霜",
  })
  for (const bytes of savedForms(text)) {
    await user.run("rad issue delete $1", clean.trim())
    expect(await create(bytes)).toMatchObject({ status: 0, stdout: clean })
  }
  expect((await create('{"type":"edit"}\n\n{oops}\n')).stderr).toMatch(
    /données\.jsonl: .* at line 3, column 2/,
  )
  expect((await create(Buffer.from('{"type":"comment","body":"é"}', "latin1"))).stderr).toMatch(
    /données\.jsonl.*line 1, column 27/,
  )
})

test("spaces and accents in paths, stray spaces in ids, any language, and a home too long for a socket", async () => {
  const user = await shellUser(sapwood, "zoë", {
    RAD_HOME: join(temporaryFolder(), `ma maison: "été" ${"x".repeat(120)}`),
  })
  await user.beginProject("verger d'été")
  const { id: rid } = await user.json("rad init --name verger --private --no-confirm --json")
  await user.startNode()
  const title = "Ошибка — خطأ — 誤り 🐛"
  const issue = idIn(await user.run('rad issue open -t "$1" -d "" --no-announce', title))
  expect(
    await user.json(
      'rad issue show --json "$1" --repo "$2"',
      ` ${issue.slice(0, 6).toUpperCase()} `,
      ` ${rid}\r`,
    ),
  ).toMatchObject({ id: issue, title })

  await user.commit("naïve file.txt")
  const message = 'Чиним "кавычки" и \\ тоже'
  const patch = idIn(
    (await user.succeed('git push -o no-sync -o "patch.message=$1" rad HEAD:refs/patches', message)).stderr,
  )
  expect(await user.json(`rad patch show ${patch} --json`)).toMatchObject({ title: message })
  await user.run(
    `cd .. && rad clone ${rid} "copie à moi" && cd "copie à moi" && git fetch -q rad && rad patch checkout ${patch} && test -f "naïve file.txt"`,
  )
})

test("a misspelt key of the configuration is written with a warning, and a known one without", async () => {
  const user = await founder(sapwood, "alice")
  const warningOf = async (words: string) => (await user.attempt(`rad config ${words}`)).stderr
  expect(await warningOf("set node.limits.fetchTimout 5")).toContain("Did you mean node.limits.fetchTimeout?")
  expect(await user.run("rad config get node.limits.fetchTimout")).toBe("5")
  expect(await warningOf("push node.conect x")).toContain("Did you mean node.connect?")
  expect(await warningOf("set garden.size 5")).toContain("does not know the key garden")
  for (const words of [
    "set node.alias zoe",
    "set node.policy block",
    "set node.database.journalMode WAL",
    "set node.onion.mode drop",
    "unset garden",
  ])
    expect([words, await warningOf(words)]).toEqual([words, ""])
})
