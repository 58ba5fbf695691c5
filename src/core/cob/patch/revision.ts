import * as Result from "effect/Result"
import { sortedSet } from "../../bytes.ts"
import type { Oid } from "../../ids.ts"
import { byLocation } from "../location.ts"
import { ignored, invalid, type Step } from "../reducer.ts"
import { editOf, type Stamp, withoutThreads, withReaction } from "../thread.ts"
import type { ActionOf } from "./action.ts"
import { findRevision, type PatchState, threadsUnder, withRevision } from "./state.ts"

/** Anyone may add a revision, and nothing about it is checked. */
export const addRevision = (patch: PatchState, action: ActionOf<"revision">, stamp: Stamp): PatchState =>
  withRevision(patch, stamp.id, {
    id: stamp.id,
    author: stamp.author,
    timestamp: stamp.time,
    description: [editOf(stamp, { body: action.description })],
    base: action.base,
    oid: action.oid,
    resolves: sortedSet((action.resolves ?? []).map((pair) => pair.join(" "))).map(
      (pair) => pair.split(" ") as [Oid, Oid],
    ),
    reactions: [],
    reviews: {},
  })

export const editRevision = (
  patch: PatchState,
  action: ActionOf<"revision.edit">,
  stamp: Stamp,
): Step<PatchState> =>
  Result.map(findRevision(patch, action.revision), (revision) => {
    const edit = editOf(stamp, { body: action.description, embeds: action.embeds })
    return withRevision(patch, revision.id, { ...revision, description: [...revision.description, edit] })
  })

/** The first revision stays, and so does one that anyone has merged. */
export const redactRevision = (
  patch: PatchState,
  { revision: id }: ActionOf<"revision.redact">,
): Step<PatchState> => {
  if (id === patch.head.id) return invalid("the first revision cannot be redacted")
  return Result.flatMap(findRevision(patch, id), (redacted) =>
    Object.values(patch.head.merges).some(({ revision }) => revision === id)
      ? ignored(`the revision ${id} was merged`)
      : Result.succeed(withRevision(withoutThreads(patch, threadsUnder(patch.head, redacted)), id, null)),
  )
}

/** A place keeps the spelling of the first reaction there. */
export const reactToRevision = (
  patch: PatchState,
  action: ActionOf<"revision.react">,
  { author }: Stamp,
): Step<PatchState> =>
  Result.map(findRevision(patch, action.revision), (revision) => {
    const here = revision.reactions.find(
      ({ location }) => byLocation(location, action.location ?? null) === 0,
    )
    const updated = {
      location: here?.location ?? action.location ?? null,
      reactions: withReaction(here?.reactions ?? [], author, action),
    }
    const reactions = [...revision.reactions.filter((group) => group !== here), updated]
    return withRevision(patch, revision.id, { ...revision, reactions })
  })
