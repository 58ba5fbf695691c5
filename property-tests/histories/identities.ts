import fc from "fast-check"
import { identityType } from "../../src/core/identity/identity.ts"
import { alice, person, unknownId } from "./forge.ts"
import { documents, firstDocument, proposalOf, signatureOf } from "./project.ts"
import { type Move, type Playbook, type Scene, type Script, scripts } from "./script.ts"

export const identityKinds = [
  "revision",
  "revision.accept",
  "revision.reject",
  "revision.redact",
  "RevisionEdit",
] as const
type Kind = (typeof identityKinds)[number]

const propose = (scene: Scene): Move => {
  const { choose, by, isReckless } = scene
  const parent = scene.target("revision")
  const unchanged = parent?.document ?? firstDocument
  const document = choose([
    ...documents.filter((other) => other !== parent?.document),
    ...(isReckless ? [unchanged, unchanged] : []),
  ])
  const author = by(parent?.document?.delegates ?? [])
  const signer = isReckless ? choose([author, author, person(5)]) : author
  const blob = isReckless ? choose([document.blob.oid, document.blob.oid, unknownId]) : document.blob.oid
  return {
    actions: [
      {
        ...proposalOf(signer, document.blob, parent?.id ?? null),
        blob,
        description: choose([undefined, "Why"]),
      },
    ],
    makes: { what: "revision", within: parent?.id, document },
    forgery: { document: document.blob },
  }
}

const move = (scene: Scene, type: Kind): Move => {
  const { choose, by, isReckless, known } = scene
  const revision = scene.target("revision")
  if (type === "revision" || revision === undefined || (revision.within === undefined && !isReckless)) {
    return propose(scene)
  }
  if (type === "revision.redact" || type === "RevisionEdit") {
    by([revision.author])
    return {
      actions: [{ type, revision: revision.id, title: "Edited", description: choose([undefined, "More"]) }],
    }
  }
  const voted = [revision, ...known("vote").filter(({ within }) => within === revision.id)]
  const voters = known("revision").find(({ id }) => id === revision.within)?.document?.delegates ?? []
  const undecided = voters.filter((voter) => !voted.some(({ author }) => author === voter))
  if (undecided.length === 0 && !isReckless) return propose(scene)
  const voter = by(undecided)
  const signer = isReckless ? choose([voter, voter, person(5)]) : voter
  const signature = signatureOf(signer, revision.document?.blob.oid ?? unknownId)
  return {
    actions: [{ type, revision: revision.id, signature }],
    makes: { what: "vote", within: revision.id },
  }
}

/** At the default time, the root is `founding`. At any other it is a twin, which makes a separate object. */
export const identityPlaybook: Playbook<Kind> = {
  type: identityType.name,
  stage: () => ({ forgery: {}, delegates: [] }),
  root: ({ by }) => ({
    actions: [proposalOf(by([alice]), firstDocument.blob, null)],
    makes: { what: "revision", document: firstDocument },
    forgery: { document: firstDocument.blob },
  }),
  move,
}

export const identityScripts = (stepsMax: number): fc.Arbitrary<Script<Kind>> =>
  scripts(
    fc.constantFrom<Kind>(
      ...identityKinds,
      "revision",
      "revision.accept",
      "revision.accept",
      "revision.reject",
    ),
    stepsMax,
  )
