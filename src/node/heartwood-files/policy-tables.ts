/** The tables of `policies.db`, and one of ours in it, which tells what others have changed since we wrote it. */
import type { NodePolicy, SeedingPolicy } from "../../api/network.ts"
import { type NodeId, parseNodeId, parseRepoId, type RepoId } from "../../core/ids.ts"
import { isAlias } from "../home/config-schema.ts"
import { editedCopyOf, readTables, type Row } from "./database-copy.ts"

export type Policy = { readonly repo: RepoId; readonly policy: SeedingPolicy } | NodePolicy
export type PolicyMap = ReadonlyMap<RepoId | NodeId, Policy>

export const byId = (policies: readonly Policy[]): PolicyMap =>
  new Map(policies.map((entry) => ["repo" in entry ? entry.repo : entry.node, entry]))

const aliasIn = (entry: Policy | undefined) => (entry && "alias" in entry ? entry.alias : null)

export const changedIds = (before: PolicyMap, after: PolicyMap): (RepoId | NodeId)[] =>
  [...new Set([...before.keys(), ...after.keys()])].filter((id) => {
    const [was, is] = [before.get(id), after.get(id)]
    return was?.policy !== is?.policy || aliasIn(was) !== aliasIn(is)
  })

/** Nothing for a row with a bad id. */
const policyIn = ({ id, policy, scope, alias }: Row): Policy[] => {
  const [repo, node, isAllowed] = [parseRepoId(String(id)), parseNodeId(String(id)), policy === "allow"]
  if (node) {
    const usable = typeof alias === "string" && isAlias(alias) ? alias : null
    return [{ node, policy: isAllowed ? "follow" : "block", alias: usable }]
  }
  return repo ? [{ repo, policy: isAllowed ? (scope === "all" ? "all" : "followed") : "block" }] : []
}

export interface PolicyFile {
  readonly present: PolicyMap
  /** Nothing if we have never written the file. */
  readonly written: PolicyMap | undefined
}

export const readPolicyFile = async (path: string): Promise<PolicyFile> => {
  const tables = await readTables(path, ["seeding", "following", "sapwood"])
  const policiesIn = (...names: string[]) =>
    byId(names.flatMap((name) => tables.get(name) ?? []).flatMap(policyIn))
  return {
    present: policiesIn("seeding", "following"),
    written: tables.has("sapwood") ? policiesIn("sapwood") : undefined,
  }
}

const schema = `
  create table if not exists seeding (id text primary key not null, scope text default 'followed',
    policy text default 'allow') strict;
  create table if not exists following (id text primary key not null, alias text default '',
    policy text default 'allow') strict;
  create table if not exists sapwood (id text, scope text, alias text, policy text) strict;`

const noteAsWritten = `
  delete from sapwood;
  insert into sapwood select id, scope, null, policy from seeding union all select id, null, alias, policy from following;`

/** The file with `wanted` in place of `present`. All else in it stays. */
export const policyFileWith = (path: string, present: PolicyMap, wanted: PolicyMap): Promise<Uint8Array> =>
  editedCopyOf(path, (database) => {
    database.exec(`begin; ${schema}`)
    for (const id of changedIds(present, wanted)) {
      const entry = wanted.get(id)
      const [table, column] = parseNodeId(id) ? ["following", "alias"] : ["seeding", "scope"]
      database.run(`delete from ${table} where id = ?`, id)
      if (entry === undefined) continue
      const detail = "alias" in entry ? (entry.alias ?? "") : entry.policy === "all" ? "all" : "followed"
      const policy = entry.policy === "block" ? "block" : "allow"
      database.run(`insert into ${table} (id, ${column}, policy) values (?, ?, ?)`, [id, detail, policy])
    }
    database.exec(`${noteAsWritten} commit`)
  })
