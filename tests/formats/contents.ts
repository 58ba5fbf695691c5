import type { RadicleNode, Repo } from "../../src/index.ts"

const each = <A, B>(items: readonly A[], read: (item: A) => Promise<B>) => Promise.all(items.map(read))

const repositoryContents = async (repo: Repo) => {
  const { path: _, ...info } = await repo.info()
  return {
    info,
    identity: await repo.identity.get(),
    canonical: await repo.canonicalRefs(),
    refs: await each(info.namespaces, ({ node }) => repo.refs({ node })),
    issues: await each(await repo.issues.list(), ({ id }) => repo.issues.get(id)),
    patches: await each(await repo.patches.list(), ({ id }) => repo.patches.get(id)),
    notes: await each(await repo.cobs.list("org.example.note"), (id) =>
      repo.cobs.explain("org.example.note", id),
    ),
  }
}

/** All that the API tells of a home, as JSON. */
export const contentsOf = async (node: RadicleNode): Promise<object> => {
  const changes = []
  for await (const change of node.changes({ follow: false })) changes.push(change)
  const contents = {
    did: node.did,
    changes,
    repos: await each(await node.repos.list(), async ({ id }) =>
      repositoryContents(await node.repos.get(id)),
    ),
    orgs: await node.orgs.list(),
    transactions: await node.transactions.list(),
    inbox: await node.inbox.list(),
    seeding: await node.policies.repos(),
    following: await node.policies.nodes(),
    nodes: await node.nodes(),
    routes: await node.routes(),
  }
  return JSON.parse(JSON.stringify(contents)) as object
}
