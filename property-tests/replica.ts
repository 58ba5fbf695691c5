/** The real engine on the memory adapters, with a way to put any objects and refs into its repository. */
import * as Effect from "effect/Effect"
import { makeMemoryEventLog } from "../src/adapters/memory-event-log.ts"
import type { ObjectPool } from "../src/adapters/memory-git/repository.ts"
import { makeMemoryGitStore } from "../src/adapters/memory-git/store.ts"
import { signerFromSeed } from "../src/adapters/memory-signer.ts"
import type { GitObject } from "../src/core/git/object.ts"
import {
  cobRef,
  identityRootRef,
  namespaced,
  signedRefsRef,
  splitNamespaced,
} from "../src/core/git/ref-name.ts"
import { identityType } from "../src/core/identity/identity.ts"
import type { Oid } from "../src/core/ids.ts"
import { encodeRefList, makeSignedRefsCommit } from "../src/core/refs/signed-refs.ts"
import { makeEngine } from "../src/engine/engine.ts"
import { createNode, type RadicleNode, type Repo } from "../src/index.ts"
import { EventLog } from "../src/ports/event-log.ts"
import { GitStore } from "../src/ports/git-store.ts"
import { Signer } from "../src/ports/signer.ts"
import type { Transport } from "../src/ports/transport.ts"
import { openAsPromised } from "../src/promises.ts"
import { memoryStorage } from "../src/storage/memory.ts"
import { alice, type Forged, person, type Person, signerOf } from "./histories/forge.ts"
import { founding, projectObjects, repoId } from "./histories/project.ts"
import { endsOf, type History } from "./histories/script.ts"
import type { Repository } from "./model/git.ts"
import { readerOf } from "./shelf.ts"

/** Full ref names, each with its new value or `null` to delete it. */
export type RefMoves = readonly (readonly [name: string, target: Oid | null])[]

export interface Replica {
  readonly node: RadicleNode
  readonly repo: Repo
  readonly deliver: (refs: RefMoves, objects?: readonly GitObject[]) => Promise<void>
  /** What its Git repository holds now, for the model. */
  readonly contents: () => Repository
  /** Where a ref outside the namespaces leads there. */
  readonly resolve: (name: string) => Oid | undefined
}

export const foundingRefs: RefMoves = [
  [namespaced(alice.id, identityRootRef), founding.id],
  [namespaced(alice.id, cobRef(identityType.name, founding.id)), founding.id],
]

/** One namespace with signed refs. A repository without any would pass for the remains of an interrupted `init`. */
const signedNamespace = (): { refs: RefMoves; objects: readonly GitObject[] } => {
  const { id: node, sign } = person(98)
  const list = encodeRefList(new Map([[identityRootRef, founding.id]]))
  const { commit, objects } = makeSignedRefsCommit({
    node,
    list,
    signature: sign(list),
    parent: undefined,
    seconds: 1,
  })
  return {
    objects,
    refs: [
      [namespaced(node, identityRootRef), founding.id],
      [namespaced(node, signedRefsRef), commit],
    ],
  }
}

const signed = signedNamespace()

/** The ref of an object in the namespace of a bystander. Who carries an operation plays no part in its effect. */
export const carriedRef = (carrier: number, { type, id }: Pick<History, "type" | "id">): string =>
  namespaced(person(100 + carrier).id, cobRef(type, id))

/** Refs that lead to the whole of a history. The root has one too, as a commit that does not load could hide it. */
export const refsOf = (history: Omit<History, "made">): RefMoves =>
  [...new Set([history.id, ...endsOf(history.operations)])].map((end, index) => [
    carriedRef(index, history),
    end,
  ])

export const objectsOf = (operations: readonly Forged[]): GitObject[] =>
  operations.flatMap(({ objects }) => objects)

/** Opens a node whose first sight of the repository is `refs`, and closes it after `use`. */
export const withReplica = async <A>(
  start: { objects?: readonly GitObject[]; refs?: RefMoves; self?: Person },
  use: (replica: Replica) => Promise<A>,
): Promise<A> => {
  const pool: ObjectPool = new Map()
  const store = makeMemoryGitStore({ user: { name: "test", email: "test@example.com" }, pool })
  const read = readerOf(pool)
  const git = store.repository(repoId)
  // A node's namespace outlives any one ref, since it holds signed refs. These hold none, so another ref stands in.
  const anchors = (refs: RefMoves) =>
    refs.flatMap(([name, target]): RefMoves => {
      const node = splitNamespaced(name)?.node
      return node && target === null ? [[namespaced(node, identityRootRef), founding.id]] : []
    })
  const put = (refs: RefMoves, objects: readonly GitObject[] = []) =>
    Effect.runPromise(
      Effect.all([git.create, git.write(objects), git.setRefs(new Map([...refs, ...anchors(refs)]))]),
    )
  await put(
    [...foundingRefs, ...signed.refs, ...(start.refs ?? [])],
    [...projectObjects, ...signed.objects, ...(start.objects ?? [])],
  )
  const engine = makeEngine({ alias: "test" }).pipe(
    Effect.provideService(EventLog, makeMemoryEventLog()),
    Effect.provideService(GitStore, store),
    Effect.provideService(Signer, signerFromSeed((start.self ?? person(99)).seed)),
  )
  const node = (await openAsPromised(engine, {})) as RadicleNode
  try {
    const repo = await node.repos.get(repoId)
    return await use({
      node,
      repo,
      deliver: (refs, objects) => put(refs, objects).then(() => repo.refresh()),
      resolve: (name) => Effect.runSync(git.ref(name)),
      contents: () => ({
        id: repoId,
        read,
        refs: Object.fromEntries(Effect.runSync(git.refs("refs/namespaces/"))),
      }),
    })
  } finally {
    await node.close()
  }
}

export type StartNode = (self: Person, transport: Transport) => Promise<RadicleNode>

/** Lets `use` start empty nodes, and closes them after it. */
export const withNodes = async (use: (start: StartNode) => Promise<void>): Promise<void> => {
  const nodes: RadicleNode[] = []
  try {
    await use(async (self, transport) => {
      const options = { alias: "test", storage: memoryStorage(), signer: signerOf(self) }
      const node = await createNode({ ...options, transports: [transport] })
      nodes.push(node)
      return node
    })
  } finally {
    await Promise.all(nodes.map((node) => node.close()))
  }
}
