/** What the node replicates, and whom it follows. */
import * as Effect from "effect/Effect"
import type { Policies } from "../../api/network.ts"
import { FetchFailed, type SapwoodError } from "../../core/errors.ts"
import type { NodeId, RepoId } from "../../core/ids.ts"
import { atMostOne, command, misuse } from "../parsing/command.ts"
import {
  argument,
  json,
  option,
  optionalArgument,
  repeated,
  restArguments,
  toggle,
} from "../parsing/parameters.ts"
import { alias, either, nodeId, repoId, scope } from "../parsing/values.ts"
import { peopleIn, withPeople } from "../people.ts"
import { defaultTimeoutMs, withNode } from "../session.ts"
import { isOnline } from "../stand-in.ts"
import { complain, done, hint, print, report, tell, warn } from "../terminal/output.ts"
import { cyan, red } from "../terminal/style.ts"
import { table } from "../terminal/table.ts"
import { fetchInto, scopeInForce, seedValue, syncLines, timeout } from "./fetching.ts"

type Output = { readonly json: boolean }

const verbose = toggle("verbose v", "Show more")

/** `outcomes` are the words for a change and for none. */
const change = Effect.fnUntraced(function* <Id extends RepoId | NodeId>(
  input: Output,
  ids: readonly Id[],
  call: (policies: Policies<"effect">, id: Id) => Effect.Effect<boolean, SapwoodError>,
  ...outcomes: [string, string]
) {
  const results = yield* withNode(({ policies }) =>
    Effect.forEach(ids, (id) => Effect.map(call(policies, id), (changed) => ({ id, changed }))),
  )
  report(input, results, () =>
    results.map(({ id, changed }) => done(`${cyan(id)} ${outcomes[changed ? 0 : 1]}`)),
  )
})

const stopSeeding = Effect.fnUntraced(function* (input: Output, repos: readonly RepoId[]) {
  yield* change(
    input,
    repos,
    (policies, id) => policies.unseed(id),
    "has no policy now; its data stays until `rad clean`",
    "had no policy to seed it",
  )
  const still = yield* withNode(({ policies }) =>
    Effect.filter(repos, (id) => Effect.map(policies.of(id), (policy) => policy !== "block")),
  )
  for (const id of still)
    warn(`Your node seeds everything by default, so it still seeds this. Run \`rad block ${id}\`.`)
})

const listSeeded = Effect.fnUntraced(function* (input: Output) {
  const [policies, stored] = yield* withNode((node) => Effect.all([node.policies.repos(), node.repos.list()]))
  const names = new Map(stored.map(({ id, project }) => [id, project?.name]))
  report(input, policies, () =>
    table(
      ["Repository", "Name…", "Policy", "Scope"],
      policies.map(({ repo, policy }) => [
        cyan(repo),
        names.get(repo) ?? "",
        ...(policy === "block" ? [red("block")] : ["allow", policy]),
      ]),
    ),
  )
  if (policies.length === 0 && !input.json) tell("No repository has a policy.")
})

export const seed = command(
  "seed",
  undefined,
  {
    repos: restArguments(repoId, "The repositories; without any, it lists the policies"),
    scope: option("scope", scope, "Whose changes to replicate (default: as before, or else followed)"),
    fetch: toggle("fetch"),
    noFetch: toggle("no-fetch", "Only set the policy"),
    from: repeated("from", seedValue, "A node to fetch from"),
    timeout,
    delete: toggle("delete d", "The same as `rad unseed`"),
    verbose,
    json,
  },
  function* (input) {
    yield* atMostOne(input, "fetch", "noFetch")
    if (input.repos.length === 0)
      return yield* input.delete ? misuse("Name the repository.") : listSeeded(input)
    if (input.delete) return yield* stopSeeding(input, input.repos)
    const options = {
      seeds: input.from.length > 0 ? input.from : undefined,
      timeoutMs: input.timeout ?? defaultTimeoutMs,
    }
    const say = (lines: readonly string[]) => print(input.json ? [] : lines)
    const results = yield* withNode((node) =>
      Effect.forEach(
        input.repos,
        Effect.fnUntraced(function* (id) {
          const wanted = input.scope ?? (yield* scopeInForce(node, id))
          const result = {
            id,
            scope: wanted,
            changed: yield* node.policies.seed(id, { scope: wanted }),
            failure: null as string | null,
          }
          say([done(`Seeding ${cyan(id)}, with scope ${wanted}`)])
          if (input.noFetch) return result
          if (!isOnline(node)) return (hint("It is fetched after `rad node start`."), result)
          const fetched = yield* Effect.result(fetchInto(node, id, options))
          if (fetched._tag === "Failure") return { ...result, failure: fetched.failure.message }
          say(syncLines(fetched.success, yield* peopleIn(node, fetched.success), input.verbose))
          return result
        }),
      ),
    )
    report(input, results, () => [])
    const failures = results.flatMap(({ failure }) => failure ?? [])
    if (failures.length === 0) return
    failures.slice(0, -1).forEach(complain)
    const message = `${failures.at(-1)} The ${failures.length === 1 ? "policy is" : "policies are"} set, and your node keeps looking.`
    return yield* new FetchFailed({ reason: "not-offered", message })
  },
)

export const unseed = command(
  "unseed",
  undefined,
  { repos: restArguments(repoId, "The repositories", 1), json },
  function* (input) {
    yield* stopSeeding(input, input.repos)
  },
)

export const follow = command(
  "follow",
  undefined,
  {
    peer: optionalArgument(nodeId, "The peer; without one, it lists those that you follow or block"),
    alias: option("alias", alias, "Your name for the peer; in a list, the name to look for"),
    verbose,
    json,
  },
  function* (input) {
    if (input.peer !== undefined)
      return yield* change(
        input,
        [input.peer],
        (policies, id) => policies.follow(id, { alias: input.alias }),
        "is now followed",
        "is followed already",
      )
    const [all, people] = yield* withNode((node) => withPeople(node, node.policies.nodes()))
    const policies = all.filter(({ node }) => input.alias === undefined || people.alias(node) === input.alias)
    report(input, policies, () =>
      table(
        ["Node", "Alias…", "Policy"],
        policies.map(({ node, policy }) => [
          node,
          people.alias(node) ?? "",
          policy === "block" ? red(policy) : policy,
        ]),
      ),
    )
    if (policies.length === 0 && !input.json) tell("Nobody is followed.")
  },
)

export const unfollow = command(
  "unfollow",
  undefined,
  { peer: argument(nodeId, "The peer"), verbose, json },
  function* (input) {
    yield* change(
      input,
      [input.peer],
      (policies, id) => policies.unfollow(id),
      "is no longer followed",
      "was not followed",
    )
  },
)

const target = argument(either(repoId, nodeId), "A repository or a peer")

export const block = command("block", undefined, { target, json }, function* (input) {
  yield* change(
    input,
    [input.target],
    (policies, id) => policies.block(id),
    "is now blocked",
    "is blocked already",
  )
})

export const unblock = command("unblock", undefined, { target, json }, function* (input) {
  yield* change(
    input,
    [input.target],
    (policies, id) => policies.unblock(id),
    "is no longer blocked",
    "was not blocked",
  )
})
