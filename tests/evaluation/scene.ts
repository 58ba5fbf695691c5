/** Operations by other people, to deliver to a replica of the project whose delegates are Alice, Bob and Carol. */
import { forge, type Forged, type Forgery, type Person } from "../../property-tests/histories/forge.ts"
import { founding, proposalOf, signatureOf } from "../../property-tests/histories/project.ts"
import type { Document } from "../../property-tests/histories/script.ts"
import { carriedRef, type Replica, withReplica } from "../../property-tests/replica.ts"
import { branchRef, namespaced } from "../../src/core/git/ref-name.ts"
import type { Oid } from "../../src/core/ids.ts"

export const [identityType, issueType, patchType] = ["id", "issue", "patch"].map(
  (name) => `xyz.radicle.${name}`,
)

const othersOf = ({ deliver }: Replica) => {
  let carrier = 0
  const send = async (object: Oid | undefined, forgery: Forgery, operation: Forged = forge(forgery)) => {
    await deliver(
      [[carriedRef(carrier++, { type: forgery.type, id: object ?? operation.id }), operation.id]],
      operation.objects,
    )
    return operation.id
  }
  const identity = (author: Person, after: Oid, action: object, more: Partial<Forgery> = {}) =>
    send(founding.id, { type: identityType, author, parents: [after], actions: [action], ...more })
  return {
    send,
    propose: (author: Person, { blob }: Document, parent = founding.id, after = parent) =>
      identity(author, after, proposalOf(author, blob, parent), { document: blob }),
    accept: (author: Person, revision: Oid, blob: Oid, after = revision, seconds?: number) =>
      identity(
        author,
        after,
        { type: "revision.accept", revision, signature: signatureOf(author, blob) },
        { seconds },
      ),
    reject: (author: Person, revision: Oid, after = revision) =>
      identity(author, after, { type: "revision.reject", revision }),
    redact: (author: Person, revision: Oid, seconds: number) =>
      identity(author, revision, { type: "revision.redact", revision }, { seconds }),
    openIssue: (author: Person) =>
      send(undefined, {
        type: issueType,
        author,
        resource: founding.id,
        actions: [{ type: "comment", body: "Leaks" }],
      }),
    push: (who: Person, tip: Oid | null, branch = "main") =>
      deliver([[namespaced(who.id, branchRef(branch)), tip]]),
  }
}

/** The body of a test, run as one person's node. */
export const as =
  (self: Person, body: (scene: Replica & ReturnType<typeof othersOf>) => Promise<void>) => () =>
    withReplica({ self }, (replica) => body({ ...replica, ...othersOf(replica) }))
