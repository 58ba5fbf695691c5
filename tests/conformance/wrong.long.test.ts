/** Our own programs, each time with one thing made wrong. The kit must say what. */
import { existsSync, readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { checkConformance, programsIn } from "../../property-tests/conformance/index.ts"
import { eventually, temporaryFolder } from "../support/nodes.ts"
import { builtPrograms } from "../support/programs.ts"
import { newcomer } from "../support/shell-user.ts"
import { conform, wrapped } from "./support.ts"

const sapwood = builtPrograms()

/** Changes a setting just before the node starts. */
const startedWith = (key: string, value: string) =>
  `[ "$1 $2" = "node start" ] && real config set ${key} ${value} >/dev/null 2>&1\nreal "$@"`

test.each([
  ["succeeds at everything", "exit 0", /made no home/],
  ["fails at everything", "echo No. >&2; exit 3", /`rad auth --alias conform` failed with status 3\. No\./],
  ["starts no node", '[ "$1" = node ] || real "$@"', /`rad node start --foreground` ended with status 0/],
])("a program that %s passes nothing", async (_, script, message) => {
  expect(await conform(sapwood, wrapped(sapwood, script))).toMatchObject({
    status: 1,
    passed: 0,
    failed: [{ name: expect.stringMatching(/^start:/), message: expect.stringMatching(message) }],
  })
})

test("a program that hangs is given up on, and ended", async () => {
  const bin = wrapped(sapwood, 'echo "$RAD_HOME" > "$here/home"; exec sleep 600')
  const { passed, failed } = await checkConformance(programsIn(bin), { timeoutMs: 2000 })
  expect([passed, failed[0].message]).toEqual([0, "The node did not start within 2 s."])
  await eventually(() => expect(existsSync(join(readFileSync(join(bin, "home"), "utf8"), ".."))).toBe(false))
})

test("no node is started by a program that shows the main network", async () => {
  const script = `[ "$1" = node ] && touch "$here/started" && exit 1\nreal "$@" | sed 's/"test"/"main"/'`
  const bin = wrapped(sapwood, script)
  expect((await conform(sapwood, bin)).failed[0].message).toMatch(/does not show the test network/)
  expect(existsSync(join(bin, "started"))).toBe(false)
})

test("a node that never fetches passes no check of fetching, not even those of what to refuse", async () => {
  const bin = wrapped(sapwood, '[ "$1" = sync ] || real "$@"')
  const only = ["fetch: a namespace without", "fetch: a delegate's", "only a sound list"]
  const { passed, failed } = await checkConformance(programsIn(bin), {
    only,
    shrinkMs: 0,
    timeoutMs: 120_000,
  })
  expect(passed).toBe(1)
  expect(failed.map(({ message }) => message)).toEqual(
    only.map(() => expect.stringMatching(/did not ask its peer/)),
  )
})

test("a forgotten assignee is shrunk to the one operation that shows it, and saved as a vector", async () => {
  const bin = wrapped(
    sapwood,
    `[ "$1" = cob ] || { real "$@"; exit; }\nreal "$@" | sed 's/"assignees":\\[[^]]*\\]/"assignees":[]/'`,
  )
  const folder = temporaryFolder()
  const { failed } = await conform(sapwood, bin, "--only", "an issue", "--vectors", folder)
  expect(failed).toMatchObject([
    { message: expect.stringMatching(/assignees should be \["[a-z]+"/), generated: { shrunkSteps: 3 } },
  ])
  expect(failed[0].departure).toBeUndefined()
  expect(failed[0].story.at(-1)).toMatch(/^  {"type":"assign"/)
  const [saved] = readdirSync(folder).filter((name) => name.startsWith("failed-"))
  const [{ states }] = JSON.parse(readFileSync(join(folder, saved), "utf8")).fetches
  expect(states).toMatchObject([
    { type: "xyz.radicle.issue", state: { assignees: expect.arrayContaining([expect.any(String)]) } },
  ])
})

test.each([
  [
    "refuses sound signed refs",
    startedWith("node.fetch.signedReferences.featureLevel.minimum", "root"),
    "only a sound list",
    {
      generated: { shrunkSteps: 1 },
      message: expect.stringMatching(/refs\/heads\/1 should be "base", but the node has nothing/),
    },
  ],
  [
    "fetches strangers",
    `[ "$1" = seed ] && set -- seed "$2" --scope all --no-fetch\nreal "$@"`,
    "the scope `followed`",
    { message: expect.stringMatching(/refs\/namespaces\/eve\/.* should be nothing/) },
  ],
  [
    "believes a claimed id",
    startedWith("sapwood.trustInsecurePeers", "true"),
    "only claimed",
    { departure: "A peer's id on `tcp`" },
  ],
  [
    "writes nothing",
    '[ "$1" = issue ] || real "$@"',
    "signs what it writes",
    { message: expect.stringMatching(/signed refs are missing/) },
  ],
])("a node that %s is caught", async (_, script, only, failure) => {
  const report = await conform(sapwood, wrapped(sapwood, script), "--only", only)
  expect(report).toMatchObject({ status: 1, passed: 1, failed: [failure] })
})

test("the report for people tells the story, and its command finds the failure again", async () => {
  const user = newcomer(sapwood, "alice")
  const bin = wrapped(sapwood, '[ "$1" = sync ] || real "$@"')
  const { stdout } = await user.attempt(`rad conform --only "a delegate's" --bin "$1"`, bin)
  expect(stdout).toMatch(
    /✗ fetch: a delegate's fork[^]*the node is asked to fetch[^]*✗ 1 failure; 1 check passed/,
  )
  const again = await user.attempt(/Try it again with: (.*)/.exec(stdout)?.[1] ?? "")
  expect(again).toMatchObject({ status: 1, stdout: expect.stringContaining("did not ask its peer") })
})

test("Ctrl-C leaves no node and no folder", async () => {
  const user = newcomer(sapwood, "alice")
  const bin = wrapped(
    sapwood,
    `[ "$1" = sync ] && echo "$RAD_HOME" >> "$here/homes" && kill -INT $PPID && sleep 600\nreal "$@"`,
  )
  expect(await user.attempt('rad conform --only "a delegate" --bin "$1"', bin)).toMatchObject({ status: 130 })
  const [home] = readFileSync(join(bin, "homes"), "utf8").split("\n")
  expect(readdirSync(user.folder).filter((name) => name.startsWith("conform-"))).toEqual([])
  // A killed process is listed until it next gets the processor.
  await eventually(async () =>
    expect((await user.attempt('grep -lsa "RAD_HOME=$1" /proc/[0-9]*/environ', home)).stdout).toBe(""),
  )
})

test.each([
  ["", 2, /Give --bin or --vectors/],
  ["--bin nowhere", 1, /There is no program `rad` in nowhere/],
  ["--vectors out --only gosip", 1, /No check has "gosip" in its name\. The names begin with: histories, /],
  ["--vectors out --runs 1000", 1, /`runs` must be a whole number from 1 to 100/],
  ["--vectors /dev/null/out --only frames", 1, /Could not write \/dev\/null\/out/],
])("`rad conform %s` says what is wrong", async (flags, status, message) => {
  const outcome = await newcomer(sapwood, "alice").attempt(`rad conform ${flags}`)
  expect(outcome).toMatchObject({ status, stdout: "", stderr: expect.stringMatching(message) })
})
