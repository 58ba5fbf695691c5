/** All that the page does with Sapwood: it runs a node, and tells what there is to show. */
import { createNode, HomeLocked, type RadicleNode, type Repo, UnknownRepository } from "sapwood"
import { browserStorage } from "sapwood/storage/browser"
import { libp2p } from "sapwood/transports/libp2p"
import { type Board, type BoardAction, boardV2, isBoardAction } from "../../board.ts"

declare const PLACE: { readonly seed: string; readonly repo: string; readonly board: string }

export interface Edit {
  readonly id: string
  readonly author: string
  readonly action: BoardAction
  /** No other node holds it yet. */
  readonly isOnlyHere: boolean
}

export interface View {
  readonly stage: "opening" | "waiting" | "cloning" | "ready"
  readonly isConnected: boolean
  readonly board: Board
  /** Newest first. */
  readonly edits: readonly Edit[]
  readonly nodeId?: string
  readonly write?: (action: BoardAction) => Promise<unknown>
}

type Show = (change: Partial<View>) => void

const retryMs = 1000

const open = async (alias: string, isPaused: boolean, show: Show): Promise<RadicleNode> => {
  const create = (waitMs?: number) =>
    createNode({
      alias,
      storage: browserStorage(`kanban ${PLACE.repo} ${alias}`, { waitMs }),
      transports: [libp2p()],
      connect: isPaused ? [] : [PLACE.seed],
    })
  return create().catch((error: unknown) => {
    if (!(error instanceof HomeLocked)) throw error
    show({ stage: "waiting" })
    return create(Infinity)
  })
}

/** Only the first visit needs the seed. */
const repoIn = async (node: RadicleNode, show: Show): Promise<Repo> => {
  for (; ; await new Promise((resolve) => setTimeout(resolve, retryMs))) {
    try {
      return await node.repos.get(PLACE.repo)
    } catch (error) {
      if (!(error instanceof UnknownRepository)) throw error
    }
    show({ stage: "cloning" })
    if ((await node.peers()).length > 0) return node.repos.clone(PLACE.repo)
  }
}

const editsIn = async (node: RadicleNode, repo: Repo): Promise<Edit[]> => {
  const history = await repo.cobs.of(boardV2).explain(PLACE.board)
  const unconfirmed = await node.transactions.list({ repo: repo.id, status: "unconfirmed" })
  const onlyHere = new Set(
    unconfirmed.flatMap(({ messages }) =>
      messages.flatMap((one) => ("operation" in one ? one.operation : [])),
    ),
  )
  const aliases = new Map((await node.nodes()).map(({ id, alias }) => [`did:key:${id}`, alias]))
  aliases.set(node.did, node.alias)
  return history
    .slice(1)
    .flatMap(({ id, operation, outcome }) => {
      const [action] = operation?.actions ?? []
      if (operation === null || outcome !== "applied" || !isBoardAction(action)) return []
      const author = aliases.get(operation.author) ?? operation.author.slice(-6)
      return { id, author, action, isOnlyHere: onlyHere.has(id) }
    })
    .reverse()
}

const each = async (feed: AsyncIterable<unknown>, react: () => void): Promise<void> => {
  for await (const _ of feed) react()
}

const follow = async (node: RadicleNode, repo: Repo, show: Show): Promise<void> => {
  const boards = repo.cobs.of(boardV2)
  let [isStale, wake] = [true, () => {}]
  const markStale = () => ((isStale = true), wake())
  const feeds = [boards.watch(PLACE.board), node.transactions.follow(), node.events()]
  const ended = Promise.all(feeds.map((feed) => each(feed, markStale))).then(() => "ended")
  show({ nodeId: node.id, write: (action) => boards.update(PLACE.board, [action]) })
  // One reading at a time, so that an older one never replaces a newer.
  while (
    isStale ||
    (await Promise.race([ended, new Promise<void>((resolve) => (wake = resolve))])) !== "ended"
  ) {
    isStale = false
    const [{ state }, edits, peers] = await Promise.all([
      boards.get(PLACE.board),
      editsIn(node, repo),
      node.peers(),
    ])
    show({ stage: "ready", board: state, edits, isConnected: peers.length > 0 })
  }
}

/** Runs until the signal fires. */
export const runSession = async (alias: string, isPaused: boolean, signal: AbortSignal, show: Show) => {
  const node = await open(alias, isPaused, show)
  signal.addEventListener("abort", () => void node.close())
  try {
    if (!signal.aborted) await follow(node, await repoIn(node, show), show)
  } finally {
    await node.close()
  }
}
