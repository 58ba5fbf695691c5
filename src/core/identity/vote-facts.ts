import { voteFact, yes } from "../cob/facts.ts"
import type { Operation } from "../cob/operation.ts"
import { actionsOf } from "../cob/reducer.ts"
import { decodeMultibase, type Oid, oidBytes } from "../ids.ts"
import type { Verify } from "../signature.ts"
import { identityType } from "./identity.ts"

/** The documents that an operation proposes. */
export const proposedBlobs = (operation: Operation): Oid[] =>
  actionsOf(identityType, operation).flatMap((action) => (action.type === "revision" ? [action.blob] : []))

/**
 * Checks the document signatures of one operation. A vote signs the blob of the revision that it names, which
 * can arrive after it, so `blobsOf` gives the blobs of just those revisions that it has not been checked against.
 */
export const voteFacts = (
  operation: Operation,
  blobsOf: (revision: Oid) => readonly Oid[],
  verify: Verify,
): [string, string][] =>
  actionsOf(identityType, operation).flatMap((action, index) => {
    if (!("signature" in action)) return []
    const signature = decodeMultibase(action.signature) ?? new Uint8Array()
    const blobs =
      action.type === "revision"
        ? blobsOf(operation.id).filter((blob) => blob === action.blob)
        : blobsOf(action.revision)
    return [...new Set(blobs)]
      .filter((blob) => verify(operation.author, oidBytes(blob), signature))
      .map((blob): [string, string] => [voteFact(operation.id, index, blob), yes])
  })
