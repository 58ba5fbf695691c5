/** What a node signs itself, fetched from it and read by the model. */
import { signedRefsRef, namespaced } from "../../../src/core/git/ref-name.ts"
import type { RepoId } from "../../../src/core/ids.ts"
import type { Read } from "../../model/git.ts"
import { modelOf } from "../../model/index.ts"
import { believedRefs } from "../../model/signed-refs.ts"
import { demand } from "../bench.ts"
import { seed } from "../cases/people.ts"
import { demandEqual } from "../cases/difference.ts"
import { clonedProject } from "../cases/small-project.ts"
import { conversations } from "../check.ts"
import { fetchPack, listRefs } from "../peer/git-client.ts"
import { git, unpack } from "../peer/git.ts"
import { Peer } from "../peer/peer.ts"

const readerOf = (folder: string): Read => {
  const objects = new Map<string, ReturnType<Read>>()
  for (let rest = git(folder, ["cat-file", "--batch", "--batch-all-objects"]); rest.length > 0;) {
    const start = rest.indexOf("\n") + 1
    const [id = "", type = "", size] = rest.toString("utf8", 0, start).split(" ")
    objects.set(id, { type, content: rest.subarray(start, start + Number(size)) })
    rest = rest.subarray(start + Number(size) + 1)
  }
  return (id) => objects.get(id)
}

const cloneFrom = async (peer: Peer, id: RepoId) => {
  const refs = await listRefs(peer, id)
  demand(refs, "The node does not serve the repository that it has fetched.")
  const pack = await fetchPack(peer, id, Object.values(refs))
  return { id, refs, read: readerOf(unpack(peer.connection.bench.temporaryFolder(), pack)) }
}

/** Text is normalised when it is written, so the second is read with one code point for its accented letter. */
const titles = ["Leaks at dawn", 'Cafe\u0301 "\u{1F333}"']

export const writingChecks = conversations("signed refs", {
  "a node signs what it writes, each list after the last": async (bench) => {
    const peer = await Peer.join(bench, seed)
    const { id } = await clonedProject(peer, "written")
    const prefix = namespaced(bench.id, "")
    let before: string | undefined
    for (const [index, title] of titles.entries()) {
      await bench.ask(`open the issue ${title}`, (node) => node.openIssue(id, title, "The roof drips."))
      const clone = await cloneFrom(peer, id)
      const own = Object.entries(clone.refs).filter(([name]) => name.startsWith(prefix))
      const { [signedRefsRef]: tip, ...held } = Object.fromEntries(
        own.map(([name, oid]) => [name.slice(prefix.length), oid]),
      )
      const signed = tip === undefined ? undefined : believedRefs(clone, bench.id, tip)
      demand(signed, "The node's signed refs are missing, or do not verify.")
      demandEqual("The signed list", held, signed.refs)
      if (before !== undefined)
        demandEqual(
          "The signed refs",
          { level: "parent", parent: before },
          { level: signed.level, parent: signed.parent },
        )
      before = tip
      demandEqual(
        "The issues",
        titles
          .slice(0, index + 1)
          .map((text) => `${text.normalize()} by ${bench.id}`)
          .sort(),
        modelOf(clone)
          ?.issues.map(({ state }) => `${state.title} by ${state.author}`)
          .sort(),
      )
    }
  },
})
