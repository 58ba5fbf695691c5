/** What our programs do beyond Heartwood's. That they store the same is tested against Heartwood itself. */
import { readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { offlineNode } from "../support/nodes.ts"
import { builtPrograms } from "../support/programs.ts"
import { stranger } from "../support/project.ts"
import { founder, idIn, newcomer } from "../support/shell-user.ts"

const sapwood = builtPrograms()

const failure = (status: number, text: string | RegExp) => ({
  status,
  stdout: "",
  stderr: expect.stringMatching(text),
})

test("without a terminal, a question is an error that names its flag", async () => {
  const user = newcomer(sapwood, "alice", { RAD_PASSPHRASE: undefined })
  expect(await user.attempt("rad self --did")).toEqual(failure(1, "rad auth"))
  expect(await user.attempt("rad auth")).toEqual(failure(1, "--alias"))
  expect(await user.attempt("rad auth --alias alice")).toEqual(failure(1, "--stdin"))
  await user.run("echo | rad auth --alias alice --stdin")
  expect(JSON.parse(readFileSync(join(user.home, "config.json"), "utf8"))).toMatchObject({
    node: { network: "main" },
    preferredSeeds: [],
  })
  await user.beginProject()
  expect(await user.attempt("rad init")).toEqual(failure(1, "--name"))
  expect(await user.attempt("rad init --name x")).toEqual(failure(1, "--public or --private"))
  await user.run("rad init --name x --public")
  expect(await user.attempt("rad issue open")).toEqual(failure(1, "--title"))
  expect(await user.attempt('rad clean "$(rad .)"')).toEqual(failure(1, "--no-confirm"))
})

test("a mistake in the words exits with 2, and other programs are found by name", async () => {
  const user = newcomer(sapwood, "alice")
  expect(await user.attempt("rad issue opne")).toEqual(failure(2, /opne.*open/))
  expect(await user.attempt("rad patch list --darft")).toEqual(failure(2, /--darft.*--draft/))
  expect(await user.attempt("rad clone nonsense")).toEqual(failure(2, "repository id"))
  expect(await user.attempt("rad issue --open --all")).toEqual(failure(2, "cannot be used together"))
  expect(await user.attempt("rad isseu")).toEqual(failure(1, "rad issue"))
  writeFileSync(join(user.folder, "rad-greet"), '#!/bin/sh\necho "hello $1"; exit $2', { mode: 0o755 })
  expect(await user.run('PATH="$PATH:$HOME" rad greet --you 0')).toBe("hello --you")
  expect((await user.attempt('PATH="$PATH:$HOME" rad greet x 7')).status).toBe(1)
  expect(await user.run("rad help patch review")).toMatch(/Usage: rad patch review[^]*--accept/)
  expect(await user.run("rad completion bash")).toMatch(/checkout[^]*--assignees/)
  expect(await user.json("rad config schema")).toMatchObject({
    properties: { node: { required: ["alias"] } },
  })
})

test("an ambiguous prefix lists its candidates, and a reader that leaves early is no failure", async () => {
  const user = await founder(sapwood)
  const node = await offlineNode("alice", { home: user.home })
  const { issues } = await node.repos.get(user.rid)
  const ids = await Promise.all(
    Array.from(
      { length: 17 },
      async (_, index) => (await issues.open({ title: `${index} ${"long ".repeat(4000)}` })).id,
    ),
  )
  const twins = ids.filter((id) => ids.some((other) => other !== id && other[0] === id[0]))
  const prefix = twins[0]?.[0] ?? ""
  const { stderr } = await user.attempt(`rad issue show ${prefix}`)
  for (const id of twins.filter((twin) => twin.startsWith(prefix))) expect(stderr).toContain(id)
  expect(await user.attempt("(rad issue; echo $? >&2) | head -c 2")).toMatchObject({
    stdout: "ID",
    stderr: "0\n",
  })
  const expression = `refs/namespaces/${user.nid}/refs/cobs/xyz.radicle.issue/${ids[0]}`
  expect(await user.json(`rad issue show ${expression} --json`)).toMatchObject({ id: ids[0] })
})

test("a refused push says why for each ref, takes the rest, and leaves nothing unsigned", async () => {
  const user = await founder(sapwood)
  await user.commit("a")
  const mixed = await user.attempt(
    "git push rad :main HEAD:refs/heads/good HEAD:refs/rad/id HEAD:refs/heads/patches/short",
  )
  expect(mixed.status).toBe(1)
  expect(mixed.stderr).toMatch(/rejected.* main .*default branch/)
  expect(mixed.stderr).toMatch(/rejected.*patches\/short.*40 digits/)
  expect(await user.attempt(`git push rad://${user.rid.slice(4)}/${stranger.slice(8)} main`)).toMatchObject({
    stderr: expect.stringContaining("only to your own"),
  })
  expect(
    Object.keys((await user.json("rad inspect --refs --json"))[user.nid]).filter((name) =>
      name.startsWith("refs/heads"),
    ),
  ).toEqual(["refs/heads/good", "refs/heads/main"])
  expect(await user.json("rad doctor --rebuild --json")).toEqual({ mendedRows: 0, problems: [] })

  const patch = idIn((await user.succeed("git push rad HEAD:refs/patches")).stderr)
  await user.run(
    `git clone -q rad://${user.rid.slice(4)} ../plain && git -C ../plain cat-file -e origin/patches/${patch}:a`,
  )
  await user.run('git -C "$1" update-ref "refs/namespaces/$2/refs/heads/good" HEAD', user.storage, user.nid)
  expect(await user.attempt("rad doctor")).toMatchObject({
    status: 1,
    stdout: expect.stringContaining("refs/heads/good"),
  })
})

test("explain gives each operation's outcome, by the rules of an outside program too", async () => {
  const user = await founder(sapwood)
  const rules = `#!/bin/sh\ngrep -q '"bad"' || echo '{"fine":true}'`
  const flags = "-t org.example.check"
  const object = await user.run(`echo '{"word":"good"}' | rad cob create ${flags} -m New -`)
  const bad = await user.run(`echo '{"word":"bad"}' | rad cob update ${flags} -o ${object} -m More -`)
  expect(await user.attempt(`rad cob show ${flags} -o ${object}`)).toEqual(failure(1, "rad-cob-check"))
  writeFileSync(join(user.folder, "rad-cob-check"), rules, { mode: 0o755 })
  user.environment.PATH += `:${user.folder}`
  expect(await user.json(`rad cob show ${flags} -o ${object}`)).toEqual({ fine: true })
  expect(await user.json(`rad cob explain ${flags} -o ${object} --json`)).toMatchObject([
    { id: object, outcome: "applied" },
    { id: bad, outcome: "pruned", reason: expect.stringContaining("rad-cob-check printed no JSON") },
  ])
  expect(
    await user.attempt(`echo '{"word":"bad"}' | rad cob update ${flags} -o ${object} -m Again -`),
  ).toEqual(failure(1, "no JSON"))
})

test("an org takes projects and members, and then needs votes", async () => {
  const user = await founder(sapwood)
  const { id: org } = await user.json("rad org create growers --json")
  await user.run(`rad org add ${org}`)
  await user.beginProject("meadow")
  const { id: meadow } = await user.json(`rad init --name meadow --org ${org} --json`)
  await user.run(`rad org members ${org} --add ${stranger}`)
  expect(await user.run(`rad org remove ${org} ${user.rid}`)).toContain("rad id accept")
  expect(await user.json("rad org --json")).toMatchObject([
    {
      id: org,
      members: [user.did, stranger],
      projects: [String(meadow), user.rid].sort(),
      claims: [],
    },
  ])
})

test("lists are searched with --text, and an empty result tells how to look further", async () => {
  const user = await founder(sapwood)
  const node = await offlineNode("alice", { home: user.home })
  const { issues, patches, code } = await node.repos.get(user.rid)
  const { id } = await issues.open({ title: "Leaks", description: "Près du café" })
  await issues.close((await issues.open({ title: "Gutter" })).id)
  const head = (await code.commit({ parent: "main", message: "Mend", files: { roof: "" } })).id
  await patches.open({ head, title: "Mend the gutter" })
  expect(await user.json("rad issue list --text 'CAFE leak' --json")).toMatchObject([{ id }])
  await node.close()
  expect(await user.run("rad patch list --text gut")).toContain("Mend the gutter")
  expect((await user.succeed("rad issue list --text gut")).stderr).toMatch(/No open issues.*--all/)
  expect(await user.attempt('rad patch list --text "$1"', "x".repeat(257))).toEqual(failure(1, "at most 256"))
})
