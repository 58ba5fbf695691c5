/** Makes a home from a backup. */
import { existsSync } from "node:fs"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import type { RestoreOptions } from "../../api/hosting.ts"
import { checked } from "../../api/input.ts"
import { InvalidInput, type SapwoodError } from "../../core/errors.ts"
import { findSocket } from "../control/socket-path.ts"
import { homePaths, isListenedAt } from "../home/home.ts"
import { beginNewHome } from "./new-home.ts"
import { copyTree, syncTree } from "./trees.ts"

const checkedOptions = checked(
  Schema.Struct({ from: Schema.NonEmptyString, home: Schema.NonEmptyString }),
  "options",
)

/** The socket's place is the old machine's, and a token may have been revoked since. */
const leftBehind = /^sapwood\/(control|heartwood-socket|tokens|log\/LOCK)$|^lost\+found$/

export const restoreHome = Effect.fnUntraced(function* (options: RestoreOptions) {
  const { from, home } = yield* checkedOptions(options)
  const source = homePaths(from)
  if (![source.keys, source.storage].every(existsSync)) {
    const message = `${source.root} is no whole backup: it lacks the folder keys or storage. An archive must be unpacked first.`
    return yield* new InvalidInput({ message })
  }
  if ((yield* isListenedAt(findSocket(from))) || (yield* isListenedAt(source.heartwoodSocket))) {
    const message = `A node is running in ${source.root}, so its files cannot be copied as they are. Run \`rad backup\` there.`
    return yield* new InvalidInput({ message })
  }
  const { draft, complete } = yield* beginNewHome(home, source)
  yield* copyTree(
    source.root,
    draft.root,
    (name) => name !== "storage" && name !== "keys" && !leftBehind.test(name),
  )
  yield* copyTree(source.storage, draft.storage)
  yield* syncTree(draft.root)
  return yield* complete
}, Effect.scoped) satisfies (options: RestoreOptions) => Effect.Effect<void, SapwoodError>
