import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import type { SeedingPolicy } from "../../api/network.ts"
import { UnknownRepository } from "../../core/errors.ts"
import { didOf, type NodeId, type RepoId } from "../../core/ids.ts"
import type { Config } from "../../node/home/config-schema.ts"
import { readConfig } from "../../node/home/config.ts"
import { fingerprintOf, formatPublicKey } from "../../node/keys/openssh-key.ts"
import { type Route, route } from "../route.ts"
import { isSignedIn, repoIdNamed, type Visit, visibleRepos } from "../site.ts"
import { version } from "../../core/release.ts"
import { aliasOf, cacheFor } from "./conventions.ts"

const { String: Text, Struct, Array: List, NullOr, Literal, Literals, optionalKey } = Schema

const Node = Struct({
  id: Text,
  agent: NullOr(Text),
  config: NullOr(Schema.Record(Text, Schema.Unknown)),
  state: Literals(["running", "stopped"]),
  avatarUrl: optionalKey(Text),
  bannerUrl: optionalKey(Text),
  description: optionalKey(Text),
})

const Policy = Schema.Union([
  Struct({ policy: Literal("allow"), scope: Literals(["all", "followed"]) }),
  Struct({ policy: Literal("block") }),
])

export const configOf = ({ home }: Visit): Promise<Config | undefined> => Effect.runPromise(readConfig(home))

/** Clients refuse a `null` where a key may be absent. */
const withoutNulls = <A extends object>(value: A) =>
  JSON.parse(JSON.stringify(value, (_, item: unknown) => item ?? undefined)) as {
    [Key in keyof A]: NonNullable<A[Key]>
  }

const describeNode = async (visit: Visit): Promise<typeof Node.Type> => {
  cacheFor(visit, 600)
  const known = { id: visit.node.id, agent: `/sapwood:${version}/`, state: "running" } as const
  const file = await configOf(visit)
  if (file === undefined) return { ...known, config: null }
  // `secret` is the path of the key.
  const { secret: _, onion, log, ...settings } = file.node
  const config = {
    ...settings,
    alias: visit.node.alias,
    log: log.toUpperCase(),
    onion: onion?.mode === "drop" ? null : onion,
  }
  return { ...withoutNulls(file.web), ...known, config: withoutNulls(config) }
}

const policyOf = (policy: SeedingPolicy): typeof Policy.Type =>
  policy === "block" ? { policy } : { policy: "allow", scope: policy }

/** A stranger may learn of the public repositories that are stored, and of those that other nodes announce. */
const disclosable = async (visit: Visit): Promise<(id: RepoId) => boolean> => {
  if (isSignedIn(visit)) return () => true
  const announced = (await visit.node.routes()).filter(({ node }) => node !== visit.node.id)
  const known = new Set([
    ...(await visibleRepos(visit)).map(({ id }) => id),
    ...announced.map(({ repo }) => repo),
  ])
  return (id) => known.has(id)
}

const inventoryOf = async (visit: Visit, node: string) =>
  (await visit.node.routes({ node })).map(({ repo }) => repo).filter(await disclosable(visit))

export const nodeRoutes: readonly Route[] = [
  route("GET /node", { summary: "Describe this node", success: Node }, ({ visit }) => describeNode(visit)),
  route(
    "GET /info",
    {
      summary: "Describe this node and its server",
      success: Struct({ node: Node, httpd: Struct({ searchAvailable: Schema.Boolean }) }),
    },
    async ({ visit }) => ({ node: await describeNode(visit), httpd: { searchAvailable: false } }),
  ),
  route(
    "GET /stats",
    { summary: "Count this node's inventory", success: Struct({ repos: Struct({ total: Schema.Int }) }) },
    async ({ visit }) => ({
      repos: { total: (await inventoryOf(visit, visit.node.id)).length },
    }),
  ),
  route(
    "GET /node/policies/repos",
    { summary: "List the seeding policies", success: List(Struct({ rid: Text, policy: Policy })) },
    async ({ visit }) => {
      const mayTell = await disclosable(visit)
      const policies = (await visit.node.policies.repos()).filter(({ repo }) => mayTell(repo))
      return policies.map(({ repo, policy }) => ({ rid: repo, policy: policyOf(policy) }))
    },
  ),
  route(
    "GET /node/policies/repos/:rid",
    { summary: "Get the policy in force for a repository", success: Policy },
    async ({ visit, params }) => {
      const id = repoIdNamed(visit, params.rid)
      if (id === undefined) throw new UnknownRepository({ message: "That is no repository id." })
      if ((await disclosable(visit))(id)) return policyOf(await visit.node.policies.of(id))
      const usual = (await configOf(visit))?.node.seedingPolicy
      return policyOf(usual?.default === "allow" ? (usual.scope ?? "all") : "block")
    },
  ),
  route(
    "GET /nodes/:nid",
    {
      summary: "Describe any node",
      success: Struct({ alias: NullOr(Text), did: Text, ssh: Struct({ full: Text, hash: Text }) }),
    },
    async ({ visit, params }) => {
      const id = params.nid as NodeId
      const full = formatPublicKey(id).split(/\s/).slice(0, 2).join(" ")
      return { alias: await aliasOf(visit, id), did: didOf(id), ssh: { full, hash: fingerprintOf(id) } }
    },
  ),
  route(
    "GET /nodes/:nid/inventory",
    { summary: "List the repositories that a node has", success: List(Text) },
    ({ visit, params }) => inventoryOf(visit, params.nid),
  ),
]
