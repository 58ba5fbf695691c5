/** An ordinary Sapwood seed with one board on it. It knows nothing of the page. */
import { openNode, type RadicleNode, type Repo } from "sapwood"
import { libp2p } from "sapwood/transports/libp2p"
import { tcp } from "sapwood/transports/tcp"
import { boardV2 } from "../board.ts"

const sample = {
  Ideas: [["Try a row of quinces"], ["Host a pressing day in October", "event"], ["Bees by the east wall"]],
  Planned: [
    ["Order 40 rootstocks", "supplies"],
    ["Mend the gutter of the press house", "repair", "urgent"],
  ],
  Doing: [["Prune the old pears", "pruning"]],
  Done: [["Sharpen the saws", "repair"], ["Map the frost pockets"]],
}

const createBoard = (repo: Repo) =>
  repo.cobs
    .of(boardV2)
    .create(
      Object.entries(sample).flatMap(([column, cards]) => [
        { type: "column" as const, name: column },
        ...cards.flatMap(([title = "", ...labels]) => [
          { type: "add" as const, card: title, title, column },
          ...labels.map((label) => ({ type: "label" as const, card: title, label })),
        ]),
      ]),
    )

export interface Seed {
  readonly node: RadicleNode
  /** All that a page needs to find the board. */
  readonly place: { readonly seed: string; readonly repo: string; readonly board: string }
}

export const startSeed = async (home: string, ports: { webSocket: number; tcp: number }): Promise<Seed> => {
  const node = await openNode({
    home,
    alias: "seed",
    transports: [
      libp2p({ listen: `/ip4/127.0.0.1/tcp/${ports.webSocket}/ws` }),
      tcp({ listen: `127.0.0.1:${ports.tcp}` }),
    ],
    relay: true,
  })
  const [stored] = await node.repos.list()
  const repo = await (stored ? node.repos.get(stored.id) : node.repos.init({ name: "orchard" }))
  await node.policies.seed(repo.id, { scope: "all" })
  const [board = (await createBoard(repo)).id] = await repo.cobs.list(boardV2.name)
  return { node, place: { seed: node.addresses[0] ?? "", repo: repo.id, board } }
}
