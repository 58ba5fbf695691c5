/** Seeded histories full of what makes diffs and merges hard: repeated lines, moves, modes, odd bytes and wrong clocks. */
import { createHash } from "node:crypto"
import { gitBytes } from "../support/real-git.ts"

/** Paths and contents have one character for each byte. */
type Files = Map<string, { mode: string; content: string }>

const names = ["a", "a.b", "a-b", "b", "lib", "src", "x y", "caf\xc3\xa9"]
const usualLines = [
  "\n",
  "\n",
  "}\n",
  "  }\n",
  "  return\n",
  "\tif (x) {\n",
  "function f() {\n",
  "caf\xe9\n",
  "dos\r\n",
]

export const diceOf = (seed: number) => {
  let count = 0
  const below = (end: number) => createHash("md5").update(`${seed} ${count++}`).digest().readUInt32BE() % end
  return { below, pick: <A>(items: readonly A[]) => items[below(items.length)] }
}

const changed = ({ below, pick }: ReturnType<typeof diceOf>, before: Files): Files => {
  const files = new Map(before)
  const lines = (count: number) =>
    Array.from({ length: count }, () => (below(2) ? pick(usualLines) : `line ${below(500)}\n`))
  const newPath = () => Array.from({ length: 1 + below(3) }, () => pick(names)).join("/")
  const put = (path: string, file) => {
    for (const other of files.keys())
      if (other.startsWith(`${path}/`) || path.startsWith(`${other}/`)) files.delete(other)
    files.set(path, file)
  }
  for (let left = 1 + below(3); left > 0; left--) {
    const [path, file] = pick([...files]) ?? []
    const roll = files.size < 4 ? 0 : below(30)
    if (roll < 3) put(newPath(), { mode: "100644", content: lines(below(60)).join("") })
    else if (roll === 3) files.delete(path)
    else if (roll === 4) put(newPath(), file)
    else if (roll === 5 && files.delete(path))
      put(newPath(), { ...file, content: file.content + pick(["", "more\n"]) })
    else if (roll === 6) files.set(path, { ...file, mode: pick(["100644", "100755"]) })
    else if (roll === 7) {
      const odd = [
        ["120000", "a/b"],
        ["100644", `\0${below(9)}`],
        ["100644", ""],
        ["160000", `${1 + below(9)}`.repeat(40)],
      ]
      const [mode, content] = pick(odd)
      put(below(2) ? path : newPath(), { mode, content })
    } else if (roll === 8) {
      const [from, to] = [`${path.split("/")[0]}/`, `${pick(names)}/`]
      for (const [inner, moved] of before)
        if (inner.startsWith(from) && files.delete(inner)) put(to + inner.slice(from.length), moved)
    } else if (file.mode.startsWith("100")) {
      const text = file.content.split(/(?<=\n)/)
      const at = below(text.length + 1)
      text.splice(at, below(3), ...(below(3) ? lines(below(4)) : text.slice(Math.max(0, at - below(6)), at)))
      files.set(path, { ...file, content: text.join("").slice(0, roll === 9 ? -1 : undefined) })
    }
  }
  return files
}

/** Has Git write the commits into `path`, with `main` after all of them. */
export const writeRandomHistory = (path: string, seed: number, count: number) => {
  const dice = diceOf(seed)
  const trees: Files[] = []
  const childless = new Set<number>()
  const data = (text: string) => `data ${text.length}\n${text}\n`
  let script = ""
  for (let index = 0; index <= count; index++) {
    const recent = () => Math.max(0, index - 1 - dice.below(4))
    const usual = index === 0 ? [] : [...new Set(dice.below(6) ? [recent()] : [recent(), recent()])]
    const parents = index === count ? [...childless] : usual
    const inherited = trees[dice.pick(parents.length > 0 ? parents : [0])] ?? new Map()
    trees.push(parents.length > 1 && dice.below(2) ? inherited : changed(dice, inherited))
    for (const parent of parents) childless.delete(parent)
    childless.add(index)
    script += `commit refs/heads/main\nmark :${index + 1}\n`
    script += `committer A <a@example.com> ${1_700_000_000 + index - dice.below(3)} +0530\n${data(`Commit\n${index}\n\nBody.\n`)}`
    script += `${parents.map((parent, place) => `${place ? "merge" : "from"} :${parent + 1}\n`).join("")}deleteall\n`
    for (const [name, { mode, content }] of trees[index])
      script +=
        mode === "160000" ? `M ${mode} ${content} ${name}\n` : `M ${mode} inline ${name}\n${data(content)}`
  }
  gitBytes(path, ["init", "--quiet", "--initial-branch=main"])
  gitBytes(path, ["fast-import", "--quiet"], Buffer.from(script, "latin1"))
}
