/** The process that is killed. It does one kind of work, and prints each thing that it has been promised. */
import { writeSync } from "node:fs"
import { openNode, type RadicleNode } from "../../../src/index.ts"
import { tcp } from "../../../transports/tcp/index.ts"

export interface Task {
  readonly work: keyof typeof works
  readonly home: string
  readonly workingCopy: string
  readonly repo: string
  readonly seed?: string
}

export type Report =
  | { readonly reached: "start" | "open" | "end" }
  | { readonly node: string }
  | { readonly repo: string }
  | { readonly issue: string; readonly comment?: string }
  | { readonly branch: string; readonly at: string | null | undefined }
  | { readonly hasCaughtUp: true }

const report = (entry: Report) => writeSync(1, `${JSON.stringify(entry)}\n`)

const works = {
  nothing: async () => {},

  "first opening": async (node: RadicleNode, { workingCopy }: Task) => {
    report({ repo: (await node.repos.init({ path: workingCopy, name: "first", defaultBranch: "early" })).id })
  },

  writes: async (node: RadicleNode, task: Task) => {
    const { issues } = await node.repos.get(task.repo)
    const open = async (title: string) => {
      const { id } = await issues.open({ title })
      report({ issue: id })
      return id
    }
    const issue = await open("Alone")
    for (let number = 0; number < 16; number++) {
      // Many at once go into a pack and into packed-refs.
      if (number === 10)
        await Promise.all(Array.from({ length: 60 }, (_, other) => open(`Together ${other}`)))
      report({ issue, comment: (await issues.comment(issue, { body: `Comment ${number}` })).id })
    }
  },

  pushes: async (node: RadicleNode, task: Task) => {
    const repo = await node.repos.get(task.repo)
    for (const [branch, source] of Object.entries({ small: "middle", large: "main~1", last: "main" })) {
      const { updated } = await repo.push({ path: task.workingCopy, refs: [{ name: branch, source }] })
      report({ branch, at: updated[0]?.new })
    }
  },

  "a clone": async (node: RadicleNode, { repo, seed = "" }: Task) => {
    await node.connect(seed)
    report({ repo: (await node.repos.clone(repo)).id })
    report({ hasCaughtUp: true })
  },

  "a fetch": async (node: RadicleNode, { repo, seed = "" }: Task) => {
    await node.connect(seed)
    await (await node.repos.get(repo)).fetch()
    report({ hasCaughtUp: true })
  },
}

const task = JSON.parse(process.argv[2] ?? "") as Task
report({ reached: "start" })
const node = await openNode({ home: task.home, alias: "victim", transports: [tcp()] })
report({ node: node.id })
report({ reached: "open" })
await works[task.work](node, task)
await node.close()
report({ reached: "end" })
