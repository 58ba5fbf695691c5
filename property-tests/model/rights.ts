/** Under which document an operation on an issue or a patch is judged. */
import { type Document, embeddedDocument } from "./document.ts"
import type { Repository } from "./git.ts"
import type { Turn } from "./history.ts"
import { acceptedDocument, type Identity } from "./identity.ts"
import { didOf } from "./keys.ts"

export interface Rights {
  /** An operation that names no readable document is pruned. */
  readonly namesDocument: (turn: Turn) => boolean
  /** Nothing unless that document is of an accepted revision. */
  readonly documentOf: (turn: Turn) => Document | undefined
  readonly isDelegate: (turn: Turn) => boolean
}

export const rightsIn = ({ read }: Repository, identity: Identity): Rights => {
  const documentOf = ({ resource }: Turn) => acceptedDocument(identity, resource)
  return {
    documentOf,
    namesDocument: (turn) => (documentOf(turn) ?? embeddedDocument(read, turn.resource)) !== undefined,
    isDelegate: (turn) => documentOf(turn)?.delegates.includes(didOf(turn.author)) === true,
  }
}
