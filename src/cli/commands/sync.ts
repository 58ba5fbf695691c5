import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { Seed } from "../../api/sync.ts"
import { InvalidInput, PeerUnreachable, WriteRefused } from "../../core/errors.ts"
import type { AttachedNode, Repo } from "../../effect.ts"
import { repoOrCurrent } from "../git/working-copy.ts"
import { atMostOne, command, group, type Input, misuse } from "../parsing/command.ts"
import { json, option, repeated, repoArgument, toggle, verbose } from "../parsing/parameters.ts"
import { oneOf, positive } from "../parsing/values.ts"
import { type People, peopleIn, shortKey, withPeople } from "../people.ts"
import {
  defaultTimeoutMs,
  outlookFor,
  readRepo,
  whenRunning,
  withRunningNode,
  writeRepo,
} from "../session.ts"
import { done, print, report, tell, warn } from "../terminal/output.ts"
import { fetching, waiting } from "../terminal/progress.ts"
import { dim, green, yellow } from "../terminal/style.ts"
import { table } from "../terminal/table.ts"
import { ago, counted } from "../terminal/words.ts"
import { fetchInto, minimumLevel, seedValue, syncLines, timeout } from "./fetching.ts"
import { refuseUnsigned } from "./sync-unsigned.ts"

const parameters = {
  repo: repoArgument,
  fetch: toggle("fetch f", "Only fetch"),
  announce: toggle("announce a", "Only announce"),
  inventory: toggle("inventory i", "Only announce which repositories you hold"),
  catchUp: toggle("catch-up", "Join your refs with newer ones that your key signed elsewhere"),
  seeds: repeated(
    "seed",
    seedValue,
    "A node to sync with; by default, your preferred seeds and any others known",
  ),
  timeout,
  replicas: option("replicas r", positive, "How many seeds to sync with (default: 3)"),
  maxReplicas: option("max-replicas", positive, "Go on until this many, if there are more"),
  minimumLevel,
  debug: toggle("debug"),
  verbose,
  json,
}

type Syncing = Input<typeof parameters>

const termsOf = (input: Syncing) => ({
  seeds: input.seeds.length > 0 ? input.seeds : undefined,
  replicas: input.maxReplicas ?? input.replicas ?? 3,
  timeoutMs: input.timeout ?? defaultTimeoutMs,
})

const announce = Effect.fnUntraced(function* (repo: Repo, node: AttachedNode, input: Syncing) {
  // This takes in what another program has signed, which may be the first of our refs.
  yield* repo.seeds()
  const hasOwnRefs = (yield* repo.info()).namespaces.some((namespace) => namespace.node === node.id)
  const all = hasOwnRefs ? yield* waiting("Announcing", repo.announce(termsOf(input))) : []
  yield* refuseUnsigned(repo.info(), node.id)
  if (!hasOwnRefs) return []
  if ((yield* repo.info()).forked)
    return yield* new WriteRefused({
      reason: "forked",
      message:
        "Your key has signed other refs elsewhere, so seeds will not take these. Run `rad sync --catch-up`.",
    })
  const seeds = all.filter(({ id }) => id !== node.id)
  const holders = seeds.filter(({ status }) => status === "synced")
  // An address holds its node's id, unless it is a multiaddr.
  const lacking = input.seeds.filter(
    (named) => !named.startsWith("/") && ![node, ...holders].some(({ id }) => named.includes(id)),
  )
  if (holders.length > 0 && lacking.length === 0) {
    if (holders.length < (input.replicas ?? 0))
      warn(`Fewer than the ${input.replicas} seeds that you asked for hold your refs.`)
    return seeds
  }
  const cause =
    lacking.length > 0
      ? `Your changes have not reached ${lacking.join(", ")}`
      : seeds.some(({ connected }) => connected)
        ? "No seed took your changes in time"
        : "No seed of this repository is connected"
  return yield* new PeerUnreachable({
    message: `${cause}. ${yield* outlookFor([repo], node, "see `rad sync status`")}`,
  })
})

const catchUp = (input: Syncing) =>
  writeRepo(
    input,
    Effect.fnUntraced(function* (repo, node) {
      // A fetch is what finds out that the key has signed elsewhere.
      const fetched = yield* Effect.result(
        Effect.andThen(
          whenRunning(node),
          fetching((onProgress) => repo.fetch({ ...termsOf(input), onProgress })),
        ),
      )
      const { forked } = yield* repo.info()
      if (!forked && Result.isFailure(fetched)) return yield* fetched.failure
      const { kept } = yield* repo.catchUp()
      report(input, { forked, kept }, () => [
        done(forked ? "Caught up with what your key signed elsewhere" : "There is nothing to catch up with"),
        ...kept.map((name) => `Work that could not be joined is kept as ${name}`),
      ])
    }),
  )

const run = command("sync", undefined, parameters, function* (input) {
  for (const half of ["fetch", "announce"] as const) yield* atMostOne(input, half, "inventory", "catchUp")
  if (input.minimumLevel && !input.fetch) return yield* misuse("--signed-refs-feature-level needs --fetch.")
  if ((input.maxReplicas ?? Infinity) < (input.replicas ?? 0))
    return yield* misuse("--max-replicas is below --replicas.")
  if (input.catchUp) return yield* catchUp(input)
  if (input.inventory) {
    const peers = yield* withRunningNode((node) => Effect.andThen(node.announceInventory(), node.peers()))
    if (peers.length === 0)
      return report(input, {}, () => "No peer is connected. Each gets your inventory when it connects.")
    return report(input, {}, () => done("Announced your inventory"))
  }
  const id = yield* repoOrCurrent(input.repo)
  const [isFetching, isAnnouncing] = [input.fetch || !input.announce, input.announce || !input.fetch]
  yield* withRunningNode(
    Effect.fnUntraced(function* (node) {
      if (isFetching && (yield* node.policies.of(id)) === "block")
        return yield* new InvalidInput({ message: `You do not seed ${id}. Run \`rad seed ${id}\`.` })
      const fetched = isFetching
        ? yield* fetchInto(node, id, { ...termsOf(input), minimumLevel: input.minimumLevel })
        : null
      if (isFetching && !input.json) print(syncLines(fetched, yield* peopleIn(node, fetched), input.verbose))
      const seeds = isAnnouncing ? yield* announce(yield* node.repos.get(id), node, input) : null
      const holders = seeds?.filter(({ status }) => status === "synced").length ?? 0
      report(input, { fetch: fetched, seeds }, () =>
        seeds === null
          ? []
          : done(
              holders > 0
                ? `Your refs are on ${counted(holders, "seed")}`
                : "You have no changes of your own to announce",
            ),
      )
    }),
  )
})

const statusColours = { synced: green, behind: yellow, unknown: dim } as const

const orders = {
  nid: ({ id }: Seed) => id,
  alias: ({ id }: Seed, people: People) => people.alias(id) ?? "",
  status: ({ status }: Seed) => String(Object.keys(statusColours).indexOf(status)),
}

const status = command(
  "status s",
  "Show which seeds hold your latest changes",
  {
    repo: repoArgument,
    sortBy: option("sort-by", oneOf("nid", "alias", "status"), "The order (default: status)"),
    verbose,
    json,
  },
  function* (input) {
    const [found, people] = yield* readRepo(input, (repo, node) =>
      Effect.tap(
        withPeople(node, repo.seeds()),
        Effect.catchTag(refuseUnsigned(repo.info(), node.id), "WriteRefused", ({ message }) =>
          Effect.sync(() => warn(message)),
        ),
      ),
    )
    const key = (seed: Seed) => orders[input.sortBy ?? "status"](seed, people)
    const seeds = found.toSorted((a, b) => Number(key(a) > key(b)) - Number(key(a) < key(b)))
    report(input, seeds, () =>
      table(
        ["Node", "Alias…", "Status", "Link", "At", "Heard"],
        seeds.map((seed) => [
          input.verbose ? seed.id : shortKey(seed.id),
          people.alias(seed.id) ?? "",
          statusColours[seed.status](seed.status),
          seed.connected ? "connected" : "",
          seed.at?.slice(0, 7) ?? "",
          seed.time === null ? "" : ago(seed.time),
        ]),
      ),
    )
    if (seeds.length === 0 && !input.json) tell("No other node is known to seed this repository.")
  },
)

export const sync = group("sync", undefined, [status], run)
