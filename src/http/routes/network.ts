/** Peers and policies. They are this node's own settings, so changing one makes no transaction. */
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { checkedRepoId } from "../../api/input.ts"
import { KnownNode, NodePolicy, Peer, SeedingPolicy } from "../../api/network.ts"
import { NodeId, RepoId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { listFields, pageOf } from "../paging.ts"
import { type Route, route, wholeNumber } from "../route.ts"
import type { Visit } from "../site.ts"
import { seedCount } from "./projects.ts"

const { Struct, Array: List, optionalKey } = Schema

const Changed = Struct({ changed: Schema.Boolean })
const ownList = { access: "signed-in", query: listFields } as const

const inventorySize = async ({ node }: Visit, { id }: { readonly id: NodeId }) =>
  (await node.routes({ node: id })).length

const repoIdIn = ({ aliases }: Visit, name: string) =>
  Effect.runPromise(checkedRepoId(aliases.get(name) ?? name))

export const networkRoutes: readonly Route[] = [
  route(
    "GET /peers",
    { summary: "List the connected peers", ...ownList, success: List(Peer) },
    async ({ visit, query }) =>
      pageOf(visit, query, await visit.node.peers(), (peer) => inventorySize(visit, peer)),
  ),
  route(
    "POST /peers",
    {
      summary: "Connect to a node",
      body: Struct({
        address: Schema.String,
        persistent: optionalKey(Schema.Boolean),
        timeoutMs: wholeNumber(0, limits.httpWaitMaxMs),
      }),
      success: Peer,
    },
    ({ visit: { node, signal }, body: { address, ...options } }) =>
      node.connect(address, { ...options, signal }),
  ),
  route(
    "DELETE /peers/:nid",
    { summary: "Disconnect from a node", success: Struct({}) },
    async ({ visit, params }) => {
      await visit.node.disconnect(params.nid)
      return {}
    },
  ),
  route(
    "GET /nodes",
    { summary: "List the address book", ...ownList, success: List(KnownNode) },
    async ({ visit, query }) =>
      pageOf(visit, query, await visit.node.nodes(), (known) => inventorySize(visit, known)),
  ),
  route(
    "GET /policies/repos",
    {
      summary: "List the seeding policies",
      ...ownList,
      success: List(Struct({ id: RepoId, policy: SeedingPolicy })),
    },
    async ({ visit, query }) => {
      const policies = (await visit.node.policies.repos()).map(({ repo, policy }) => ({ id: repo, policy }))
      return pageOf(visit, query, policies, ({ id }) => seedCount(visit, id))
    },
  ),
  route(
    "PUT /policies/repos/:project",
    { summary: "Seed or block a repository", body: Struct({ policy: SeedingPolicy }), success: Changed },
    async ({ visit, params, body: { policy } }) => {
      const [{ policies }, id] = [visit.node, await repoIdIn(visit, params.project)]
      return {
        changed: await (policy === "block" ? policies.block(id) : policies.seed(id, { scope: policy })),
      }
    },
  ),
  route(
    "DELETE /policies/repos/:project",
    { summary: "Remove a repository's policy, and keep its data", success: Changed },
    async ({ visit, params }) => {
      const [{ policies }, id] = [visit.node, await repoIdIn(visit, params.project)]
      return { changed: (await policies.unblock(id)) || (await policies.unseed(id)) }
    },
  ),
  route(
    "GET /policies/nodes",
    {
      summary: "List the followed and blocked nodes",
      ...ownList,
      success: List(Struct({ id: NodeId, policy: NodePolicy.fields.policy, alias: NodePolicy.fields.alias })),
    },
    async ({ visit, query }) => {
      const policies = (await visit.node.policies.nodes()).map(({ node, ...policy }) => ({
        id: node,
        ...policy,
      }))
      return pageOf(visit, query, policies, (policy) => inventorySize(visit, policy))
    },
  ),
  route(
    "GET /policies/nodes/:nid",
    {
      summary: "Tell whether a node is followed or blocked",
      access: "signed-in",
      success: Struct({ policy: Schema.NullOr(NodePolicy.fields.policy) }),
    },
    async ({ visit, params }) => ({
      policy: (await visit.node.policies.nodes()).find(({ node }) => node === params.nid)?.policy ?? null,
    }),
  ),
  route(
    "PUT /policies/nodes/:nid",
    {
      summary: "Follow or block a node",
      body: Struct({ policy: NodePolicy.fields.policy, alias: optionalKey(Schema.String) }),
      success: Changed,
    },
    async ({ visit: { node }, params: { nid }, body: { policy, alias } }) => ({
      changed: await (policy === "block" ? node.policies.block(nid) : node.policies.follow(nid, { alias })),
    }),
  ),
  route(
    "DELETE /policies/nodes/:nid",
    { summary: "Remove a node's policy", success: Changed },
    async ({ visit: { node }, params: { nid } }) => ({
      changed: (await node.policies.unblock(nid)) || (await node.policies.unfollow(nid)),
    }),
  ),
]
