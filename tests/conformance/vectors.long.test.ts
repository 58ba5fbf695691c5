/** Reads the files of `rad conform --vectors` by the manual alone, as another implementation's tests would. */
import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import * as Result from "effect/Result"
import { beforeAll, expect, test } from "vitest"
import { identityKinds } from "../../property-tests/histories/identities.ts"
import { issueKinds } from "../../property-tests/histories/issues.ts"
import { patchKinds } from "../../property-tests/histories/patches.ts"
import { conformanceVectors } from "../../property-tests/conformance/index.ts"
import { modelOf } from "../../property-tests/model/index.ts"
import {
  decodeFrames,
  decodeMessage,
  evaluateIdentity,
  evaluateObject,
  isAuthentic,
  makeFilter,
  verifyRepository,
} from "../../src/protocol/index.ts"
import { respond } from "../../transports/tcp/handshake.ts"
import { temporaryFolder } from "../support/nodes.ts"
import { builtPrograms } from "../support/programs.ts"
import { newcomer } from "../support/shell-user.ts"

const sapwood = builtPrograms()
const bytes = (hex: string) => Buffer.from(hex, "hex")

let vectors = []
beforeAll(() => {
  vectors = JSON.parse(JSON.stringify([...conformanceVectors()]))
})
const named = (start: string) => vectors.filter(({ name }) => name.startsWith(start))

const contentsOf = ({ repository, objects, fetches }) => ({
  id: repository,
  refs: fetches[0].served,
  read: (id) => objects[id] && { type: objects[id].type, content: Buffer.from(objects[id].base64, "base64") },
})

test("the command writes each vector to a file, the same for the same seed", async () => {
  const [user, folder] = [newcomer(sapwood, "alice"), join(temporaryFolder(), "new/vectors")]
  await user.run('rad conform --vectors "$1" --only "an issue" --only gossip', folder)
  const written = readdirSync(folder).map((name) => JSON.parse(readFileSync(join(folder, name), "utf8")))
  expect(written).toEqual([...named("gossip"), ...named("histories: an issue")])
  expect([...conformanceVectors({ only: ["gossip"], seed: 2 })]).not.toEqual(named("gossip"))
})

test("a library with no node can be tested by the histories", () => {
  for (const vector of named("histories")) {
    const contents = contentsOf(vector)
    for (const { type, id, state } of vector.fetches[0].states) {
      const { state: ours } =
        type === "xyz.radicle.id" ? evaluateIdentity(contents) : evaluateObject(contents, type, id)
      expect(ours).toMatchObject(
        type === "xyz.radicle.id"
          ? { current: { id: state.current } }
          : { title: state.title, labels: state.labels, state: { status: state.state.status } },
      )
    }
  }
  expect(named("histories").flatMap(({ fetches }) => fetches[0].states)).toHaveLength(352)
})

test("the histories have every action, both where it counts and where it is refused", () => {
  const reached = new Set(
    named("histories").flatMap((vector) => {
      const { identity, issues, patches } = modelOf(contentsOf(vector))
      return Object.entries({ identity: [identity], issues, patches }).flatMap(([kind, objects]) =>
        objects.flatMap(({ turns }) =>
          turns.flatMap(({ actions }) => actions.map(({ type, outcome }) => `${kind} ${type} ${outcome}`)),
        ),
      )
    }),
  )
  const wanted = Object.entries({ identity: identityKinds, issues: issueKinds, patches: patchKinds }).flatMap(
    ([kind, types]) => types.flatMap((type) => [`${kind} ${type} applied`, `${kind} ${type} pruned`]),
  )
  // No rule refuses a new revision or review.
  expect(wanted.filter((it) => !reached.has(it))).toEqual([
    "patches revision pruned",
    "patches review pruned",
  ])
})

test("polls and signed lists come out both ways, and as the library has them", () => {
  for (const start of ["canonical refs: a ref", "canonical refs: the most", "signed refs"]) {
    const values = named(start).flatMap(({ fetches }) => Object.values(fetches.at(-1).refs))
    const share = values.filter((value) => value === null).length / values.length
    expect([share > 0.1, share < 0.9], start).toEqual([true, true])
  }
  const [vector] = named("canonical refs")
  const ours = new Map(
    verifyRepository(contentsOf(vector)).canonicalRefs.map(({ name, target }) => [name, target]),
  )
  for (const [name, target] of Object.entries(vector.fetches[0].refs))
    expect(ours.get(name) ?? null).toBe(target)
})

const fieldsIn = (hex: string) => {
  const gossip = decodeFrames(bytes(hex)).frames.find(({ kind }) => kind === "gossip")
  const message = gossip ? decodeMessage(gossip.data).message : null
  if (message?.type === "subscribe")
    return { ...message, filter: Buffer.from(message.filter).toString("hex") }
  if (message?.type !== "announcement") return message
  const { author, statement } = message
  const numbers = statement.type === "node" && {
    features: Number(statement.features),
    nonce: Number(statement.nonce),
  }
  return isAuthentic(message) && { ...statement, ...numbers, author }
}

test("frames decode to their fields, or are refused", () => {
  const [{ frames }] = named("frames")
  expect(frames).toHaveLength(15)
  for (const { about, hex, message } of frames)
    expect(fieldsIn(hex), about).toEqual(message && { ...message, filterOf: undefined })
  const { filter, filterOf } = frames.find(({ message }) => message?.type === "subscribe").message
  expect(Buffer.from(makeFilter(filterOf)).toString("hex")).toBe(filter)
})

test("a responder's secrets give the second message, and read the third", () => {
  const [{ handshakes }] = named("handshake")
  expect(handshakes).toHaveLength(4)
  for (const { initiator, responder, messages } of handshakes) {
    const secrets = { seed: bytes(responder.seed), ephemeralSeed: bytes(responder.ephemeralSeed) }
    const { second, finish } = Result.getOrThrow(respond(secrets, bytes(messages[0])))
    expect([second.toString("hex"), Result.getOrThrow(finish(bytes(messages[2])))]).toEqual([
      messages[1],
      initiator.id,
    ])
  }
})
