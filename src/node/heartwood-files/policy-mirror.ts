/**
 * Keeps `policies.db` and the node's policies the same, in both directions. Invariants: the file is never written in
 * place, but replaced whole; not while another program is writing it; and not before its changes have been taken in.
 */
import {
  closeSync,
  existsSync,
  fstatSync,
  linkSync,
  openSync,
  type PathLike,
  readSync,
  renameSync,
  rmSync,
} from "node:fs"
import { stat } from "node:fs/promises"
import * as Effect from "effect/Effect"
import type { Policies } from "../../api/network.ts"
import type { ToolCalls } from "../../api/tools.ts"
import type { SapwoodError } from "../../core/errors.ts"
import { ifPresent, onDisk, onDiskNow, writeAtomically } from "../files.ts"
import { byId, changedIds, policyFileWith, type PolicyMap, readPolicyFile } from "./policy-tables.ts"
import { removePolicy, setPolicy } from "./set-policy.ts"

const headerSizeBytes = 100
const absent = "absent"

/** SQLite counts its commits in the header, where a time of change would be too coarse. */
const versionOf = (path: PathLike): string => {
  const descriptor = ifPresent(() => openSync(path, "r"))
  if (descriptor === undefined) return absent
  try {
    const header = Buffer.alloc(headerSizeBytes)
    readSync(descriptor, header, 0, headerSizeBytes, 0)
    return `${fstatSync(descriptor).ino} ${header.toString("hex")}`
  } finally {
    closeSync(descriptor)
  }
}

interface Seen {
  readonly version: string
  readonly policies: PolicyMap
}

const isBeingWritten = (path: string): boolean => existsSync(`${path}-journal`) || existsSync(`${path}-wal`)

const isStill = (path: string, version: string): boolean =>
  versionOf(path) === version && !isBeingWritten(path)

const policiesOf = (policies: Policies<"effect">): Effect.Effect<PolicyMap, SapwoodError> =>
  Effect.zipWith(policies.repos(), policies.nodes(), (repos, nodes) => byId([...repos, ...nodes]))

/** Each run makes the two agree, or gives false if another program was writing the file. Runs must not overlap. */
export const policyMirror = (
  path: string,
  policies: Policies<"effect">,
  tools: ToolCalls,
): Effect.Effect<boolean, SapwoodError> => {
  const [previousPath, reading] = [`${path}.previous`, `read ${path}`]
  let seen: Seen | undefined
  /** The file that we last replaced. A writer that had it open may commit to it still. */
  let replaced: Seen | undefined
  /** That of the node's policies when the file last agreed with them. */
  let agreedRevision: number | undefined
  let hasChangesOfOthers = false

  const takeIn = Effect.fnUntraced(function* (before: PolicyMap, after: PolicyMap) {
    for (const id of changedIds(before, after)) {
      const entry = after.get(id)
      if (yield* entry ? setPolicy(policies, entry) : removePolicy(policies, id))
        yield* Effect.logInfo(`Took in from ${path}: the policy for ${id} is ${entry?.policy ?? "removed"}`)
    }
  })

  /**
   * Nothing tells which side has changed a file that we never wrote. If it is older than the home's import, the node
   * has. Otherwise its blocks count, and its entries for what the node has none.
   */
  const takeInUnwritten = Effect.fnUntraced(function* (present: PolicyMap) {
    if (present.size === 0) return
    const { importedAtMs = 0 } = yield* tools.policyHistory()
    if ((yield* onDisk(reading, () => stat(path))).mtimeMs <= importedAtMs) return
    const ours = yield* policiesOf(policies)
    const news = [...present].filter(([id, { policy }]) => policy === "block" || !ours.has(id))
    yield* takeIn(new Map(), new Map(news))
  })

  const takeInFile = Effect.gen(function* () {
    const version = yield* onDiskNow(reading, () => versionOf(path))
    if (version === seen?.version) return seen
    const { present, written } = yield* onDisk(reading, () => readPolicyFile(path))
    if (!(yield* onDiskNow(reading, () => isStill(path, version)))) return undefined
    yield* written ? takeIn(seen?.policies ?? written, present) : takeInUnwritten(present)
    hasChangesOfOthers = written === undefined || changedIds(written, present).length > 0
    agreedRevision = undefined
    return (seen = { version, policies: present })
  })

  const takeInLateCommit = Effect.fnUntraced(function* (before: Seen) {
    const version = yield* onDiskNow(reading, () => versionOf(previousPath))
    if (version === before.version || version === absent) return
    const { present } = yield* onDisk(reading, () => readPolicyFile(previousPath))
    yield* takeIn(before.policies, present)
    replaced = { version, policies: present }
  })

  const keepAsPrevious = Effect.try(() => {
    replaced = undefined
    rmSync(previousPath, { force: true })
    linkSync(path, previousPath)
  }).pipe(Effect.ignore)

  const replace = (current: Seen, wanted: PolicyMap) =>
    onDisk(`write ${path}`, async () => {
      const place = (temporary: PathLike) => {
        const version = versionOf(temporary)
        if (!isStill(path, current.version)) return
        renameSync(temporary, path)
        replaced = current
        seen = { version, policies: wanted }
        hasChangesOfOthers = false
      }
      const mode = current.version === absent ? undefined : (await stat(path)).mode & 0o777
      await writeAtomically(path, await policyFileWith(path, current.policies, wanted), { mode, place })
      return seen !== current
    })

  return Effect.gen(function* () {
    if (isBeingWritten(path)) return false
    if (replaced) yield* takeInLateCommit(replaced)
    const current = yield* takeInFile
    if (current === undefined) return false
    const { revision } = yield* tools.policyHistory()
    if (revision === agreedRevision) return true
    const wanted = yield* policiesOf(policies)
    const isStale = hasChangesOfOthers || changedIds(current.policies, wanted).length > 0
    if (isStale && !(yield* Effect.andThen(keepAsPrevious, replace(current, wanted)))) return false
    agreedRevision = revision
    return true
  })
}
