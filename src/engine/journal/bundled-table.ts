import * as Effect from "effect/Effect"
import { inByteOrder } from "../../core/bytes.ts"
import type { StorageFailed } from "../../core/errors.ts"
import { type Part, type Rows, table, type WritableRows } from "./table.ts"

type Members<Value> = readonly (readonly [name: string, value: Value])[]

/**
 * Named values in groups. A row costs more than its bytes, so a small group that is stored at once can share one: its
 * bundle. A value that is set later gets a row of its own, which hides the one in the bundle.
 */
export interface BundledTable<Group extends readonly Part[], Value> {
  readonly get: (rows: Rows, group: Group, name: string) => Effect.Effect<Value | undefined, StorageFailed>
  /** By name, as of one moment. */
  readonly members: (rows: Rows, group: Group) => Effect.Effect<Members<Value>, StorageFailed>
  /** For a transaction, since it reads twice. */
  readonly startingWith: (rows: Rows, group: Group, start: string) => Effect.Effect<Value[], StorageFailed>
  readonly set: (rows: WritableRows, group: Group, name: string, value: Value) => void
  /** For a group that is empty. */
  readonly fill: (rows: WritableRows, group: Group, members: Members<Value>, isSmall: boolean) => void
  /** Also takes the start of a group, to clear all that share it. */
  readonly clear: (rows: WritableRows, prefix: readonly Part[]) => Effect.Effect<void, StorageFailed>
}

// No member has this name.
const bundleName = "#"

const byName = <Value>(members: Members<Value>): Members<Value> => inByteOrder(members, ([name]) => name)

const merged = <Value>(bundle: Members<Value>, own: Members<Value>): Members<Value> =>
  bundle.length === 0 ? own : byName([...new Map([...bundle, ...own])])

export const bundledTable = <Group extends readonly Part[], Value>(
  name: string,
): BundledTable<Group, Value> => {
  const singles = table<readonly [Part, ...Part[]], Value>(name)
  const bundles = table<readonly [Part, ...Part[]], Members<Value>>(name)
  const keyOf = (group: Group, member: string) => [...group, member] as unknown as [Part, ...Part[]]
  const bundleOf = (rows: Rows, group: Group) =>
    Effect.map(bundles.get(rows, keyOf(group, bundleName)), (bundle) => bundle ?? [])

  // A commit may take the bundle apart between two reads, so the member's own row gets a second look.
  const getBundled = (rows: Rows, group: Group, member: string) =>
    Effect.flatMap(bundleOf(rows, group), (bundle) => {
      const found = bundle.find(([other]) => other === member)
      return found ? Effect.succeed(found[1]) : singles.get(rows, keyOf(group, member))
    })

  return {
    get: (rows, group, member) =>
      Effect.flatMap(singles.get(rows, keyOf(group, member)), (value) =>
        value === undefined ? getBundled(rows, group, member) : Effect.succeed(value),
      ),
    members: (rows, group) =>
      Effect.map(singles.entries(rows, group as never), (found) => {
        const index = found.findIndex(([member]) => member === bundleName)
        return index < 0 ? found : merged(found.splice(index, 1)[0]?.[1] as Members<Value>, found)
      }),
    startingWith: (rows, group, start) =>
      Effect.zipWith(
        bundleOf(rows, group),
        singles.entries(rows, group as never, { startingWith: start }),
        (bundle, own) =>
          merged(
            bundle.filter(([member]) => member.startsWith(start)),
            own,
          ).map(([, value]) => value),
      ),
    set: (rows, group, member, value) => singles.set(rows, keyOf(group, member), value),
    fill: (rows, group, members, isSmall) => {
      if (isSmall && members.length > 1) return bundles.set(rows, keyOf(group, bundleName), byName(members))
      for (const [member, value] of members) singles.set(rows, keyOf(group, member), value)
    },
    clear: (rows, prefix) => singles.clear(rows, prefix as never),
  }
}
