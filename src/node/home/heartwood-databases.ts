/** What Heartwood knows of a home beyond Git: policies, known nodes and the inbox. Its files are only copied. */
import { join } from "node:path"
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import { splitNamespaced } from "../../core/git/ref-name.ts"
import { type NodeId, type Oid, parseNodeId, parseOid, parseRepoId, type RepoId } from "../../core/ids.ts"
import { isAlias } from "./config-schema.ts"
import { storageFailure } from "../files.ts"
import { readTables, type Row, type Tables } from "../heartwood-files/database-copy.ts"
import { homePaths } from "./home.ts"

type Policy = "allow" | "block"

export interface HeartwoodState {
  readonly seeding: readonly { repo: RepoId; policy: Policy; scope: "all" | "followed" }[]
  readonly following: readonly { node: NodeId; policy: Policy; alias?: string }[]
  /** Addresses are `host:port`. Banned nodes and addresses are left out. */
  readonly nodes: readonly { node: NodeId; alias?: string; addresses: string[] }[]
  readonly inbox: readonly {
    number: number
    repo: RepoId
    /** Whose namespace the ref is in, if any. `ref` is then its name in there. */
    node?: NodeId
    ref: string
    /** Absent for a ref that was created. */
    from?: Oid
    /** Absent for a ref that was deleted. */
    to?: Oid
    receivedAtMs: number
    readAtMs?: number
  }[]
  /** One failure for each file that could not be read. The other files still count. */
  readonly unreadable: readonly StorageFailed[]
}

const textOf = (value: unknown): string => (typeof value === "string" ? value : "")
const policyOf = ({ policy }: Row): Policy => (policy === "allow" ? "allow" : "block")
const aliasOf = ({ alias }: Row): string | undefined => (isAlias(textOf(alias)) ? textOf(alias) : undefined)

const stateOf = (tables: Tables): Omit<HeartwoodState, "unreadable"> => {
  const rows = (name: string) => (tables.get(name) ?? []).filter(({ banned }) => !banned)
  const addresses = new Map<unknown, string[]>()
  for (const { node, value } of rows("addresses"))
    addresses.set(node, [...(addresses.get(node) ?? []), textOf(value)])
  return {
    seeding: rows("seeding").flatMap((row) => {
      const repo = parseRepoId(textOf(row.id))
      return repo
        ? [{ repo, policy: policyOf(row), scope: row.scope === "all" ? "all" : "followed" } as const]
        : []
    }),
    following: rows("following").flatMap((row) => {
      const node = parseNodeId(textOf(row.id))
      return node ? [{ node, policy: policyOf(row), alias: aliasOf(row) }] : []
    }),
    nodes: rows("nodes").flatMap((row) => {
      const node = parseNodeId(textOf(row.id))
      return node ? [{ node, alias: aliasOf(row), addresses: addresses.get(row.id) ?? [] }] : []
    }),
    inbox: rows("repository-notifications").flatMap((row) => {
      const repo = parseRepoId(textOf(row.repo))
      const { node, name } = splitNamespaced(textOf(row.ref)) ?? { node: undefined, name: textOf(row.ref) }
      const [from, to] = [parseOid(textOf(row.old)), parseOid(textOf(row.new))]
      const times = {
        receivedAtMs: Number(row.timestamp),
        readAtMs: row.status === null ? undefined : Number(row.status),
      }
      return repo ? [{ number: Number(row.rowid), repo, node, ref: name, from, to, ...times }] : []
    }),
  }
}

const tablesByFile = {
  "policies.db": ["seeding", "following"],
  "node.db": ["nodes", "addresses"],
  "notifications.db": ["repository-notifications"],
}

/** Empty, and SQLite is not loaded, if the home has none of the files. Rows with a bad id are passed over. */
export const readHeartwoodState = (home: string): Effect.Effect<HeartwoodState> =>
  Effect.promise(async () => {
    const tables = new Map<string, readonly Row[]>()
    const unreadable: StorageFailed[] = []
    for (const [file, names] of Object.entries(tablesByFile)) {
      const path = join(homePaths(home).node, file)
      try {
        for (const [name, rows] of await readTables(path, names)) tables.set(name, rows)
      } catch (error) {
        unreadable.push(storageFailure(`read ${path}`, error))
      }
    }
    return { ...stateOf(tables), unreadable }
  })
