/** Branches and tags by the names that stand for them in an address. */
import { isSapwoodError, NotFound } from "../../core/errors.ts"
import { didOf, type NodeId } from "../../core/ids.ts"
import type { Location, NamedCommit } from "../resources.ts"
import type { Source } from "./objects.ts"

/** The canonical refs are nearest, then this node's, then the delegates'. */
const distanceOf = ({ visit, info }: Source, node: NodeId | null) =>
  node === null ? 0 : node === visit.node.id ? 1 : info.doc.delegates.includes(didOf(node)) ? 2 : 3

/** Branches before tags, and of each name the nearest first. */
export const namedCommits = async (source: Source): Promise<NamedCommit[]> => {
  const [branches, tags] = await Promise.all([source.code.branches(), source.code.tags()])
  const nearestFirst = <A extends { readonly node: NodeId }>(all: readonly A[]) =>
    all.toSorted((a, b) => distanceOf(source, a.node) - distanceOf(source, b.node))
  const idOf = (node: NodeId | null, name: string) => (node === null ? name : `${node}/${name}`)
  const taken = new Set(branches.map(({ name }) => name))
  return [
    ...branches.flatMap(({ name, canonical, nodes }) =>
      [{ node: null, commit: canonical }, ...nearestFirst(nodes)].flatMap(
        ({ node, commit }): NamedCommit[] =>
          commit ? [{ id: idOf(node, name), kind: "branch", name, node, commit, message: null }] : [],
      ),
    ),
    ...tags.flatMap(({ name, canonical, nodes }) =>
      [{ node: null, ...canonical }, ...nearestFirst(nodes)].flatMap(
        ({ node, commit, annotation }): NamedCommit[] => {
          const id = idOf(node, taken.has(name) ? `refs/tags/${name}` : name)
          return commit ? [{ id, kind: "tag", name, node, commit, message: annotation?.message ?? null }] : []
        },
      ),
    ),
  ]
}

/** Leaves out the nodes that agree with one that comes before them. */
export const distinct = (all: readonly NamedCommit[]): NamedCommit[] => {
  const seen = new Set<string>()
  return all.filter(({ kind, name, commit }) => seen.size < seen.add(`${kind} ${name} ${commit}`).size)
}

const asVersions = new Intl.Collator("en", { numeric: true })

/** Canonical ones first. Branches go by name, and tags from the highest version down. */
export const byInterest = (a: NamedCommit, b: NamedCommit): number =>
  a.kind.localeCompare(b.kind) ||
  Number(a.node !== null) - Number(b.node !== null) ||
  (a.kind === "tag" ? -1 : 1) * asVersions.compare(a.name, b.name)

/**
 * Splits `feature/x/src/main.ts` into a revision and a path. A name that is not canonical stands for the nearest node
 * that has it, so a stranger's `main/src` cannot take the place of a folder in `main`.
 */
export const locate = async (source: Source, address: string): Promise<Location> => {
  const [all, parts] = [await namedCommits(source), address.split("/").filter(Boolean)]
  const [first = "HEAD", ...rest] = parts
  const asCommit = async () => {
    const commit = await source.code.resolve(first)
    return {
      id: first,
      kind: "commit",
      name: first,
      node: null,
      commit,
      message: null,
      path: rest.join("/"),
    } as const
  }
  // Nor can anyone's branch take the place of a commit.
  if (/^(HEAD|[0-9a-f]{40})$/.test(first)) return asCommit()
  const starts = (name: string) => `${parts.join("/")}/`.startsWith(`${name}/`)
  const nearestBy = (key: "id" | "name") =>
    all
      .filter((named) => starts(named[key]))
      .sort(
        (a, b) => distanceOf(source, a.node) - distanceOf(source, b.node) || a[key].length - b[key].length,
      )
      .map((named) => ({ ...named, path: parts.join("/").slice(named[key].length + 1) }))[0]
  const found = nearestBy("id") ?? nearestBy("name")
  if (found) return found
  return asCommit().catch((error: unknown) => {
    if (!(isSapwoodError(error) && error._tag === "NotFound")) throw error
    throw new NotFound({
      message: `There is no branch, tag or commit for ${parts.join("/")}. It may have been deleted.`,
    })
  })
}
