/** The protocol's readers, set to pass over what the views hold already. */
import * as Effect from "effect/Effect"
import type { RepoId } from "../../core/ids.ts"
import * as facts from "../../protocol/read/gather-facts.ts"
import * as objects from "../../protocol/read/load-objects.ts"
import type { Prior } from "../../protocol/read/prior.ts"
import * as identity from "../../protocol/read/read-identity.ts"
import type { Source } from "../../protocol/read/read-signed-refs.ts"
import type { Rows } from "../log/table.ts"
import { entriesOf, entryOf } from "../views/entries.ts"
import { objectRow } from "../views/objects.ts"
import { refs, repositories } from "../views/repositories.ts"

const priorIn = (rows: Rows, repo: RepoId): Prior => ({
  isStored: Effect.suspend(() => Effect.map(repositories.get(rows, [repo]), Boolean)),
  object: (type, id) => objectRow(rows, [repo, type, id]),
  entry: (type, id, commit) => entryOf(rows, [repo, type, id], commit),
  entries: (type, id) => entriesOf(rows, [repo, type, id]),
  ref: (namespace, name) => refs.get(rows, [repo, namespace, name]),
})

const overViews =
  <Rest extends unknown[], A>(read: (source: Source, prior: Prior, ...rest: Rest) => A) =>
  (source: Source, rows: Rows, ...rest: Rest): A =>
    read(source, priorIn(rows, source.repo), ...rest)

export const inquiryOf = overViews(facts.inquiryOf)
export const feedObjects = overViews(objects.feedObjects)
export const loadObjects = overViews(objects.loadObjects)
export const findIdentity = overViews(identity.findIdentity)
export const identityAfter = overViews(identity.identityAfter)
