/** A whole repository, checked with no node: an object exists only if its root is sound, and refs count as they were signed. */
import fc from "fast-check"
import { cobRef, namespaced } from "../../src/core/git/ref-name.ts"
import type { Oid } from "../../src/core/ids.ts"
import { verifyRepository } from "../../src/protocol/index.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { mostly } from "../histories/documents.ts"
import { alice, bob, dave, forge, type Forgery, unknownId } from "../histories/forge.ts"
import {
  code,
  firstDocument,
  founding,
  projectObjects,
  proposalOf,
  releaseDocument,
  repoId,
} from "../histories/project.ts"
import { signedLists } from "../histories/signed-lists.ts"
import { repositoryOf } from "../model/fetch.ts"
import { identityType } from "../model/identity.ts"
import { modelOf } from "../model/index.ts"
import { issueType } from "../model/issue.ts"
import { patchType } from "../model/patch.ts"
import { presented } from "../model/presented.ts"
import { believedRefs } from "../model/signed-refs.ts"
import { Shelf } from "../shelf.ts"
import { agrees, law, type LawOptions } from "./law.ts"

const [comment, edit] = [
  { type: "comment", body: "" },
  { type: "edit", title: "Title", target: "delegates" },
]
const revision = { type: "revision", description: "", base: code.base, oid: code.left }
const others = [
  comment,
  edit,
  revision,
  { ...comment, replyTo: unknownId },
  { type: "label", labels: ["bug"] },
  { type: "lifecycle", state: { status: "open" } },
]

const objectRoots = (type: string, usual: readonly object[]): fc.Arbitrary<Forgery> =>
  fc.record({
    type: fc.constant(type),
    author: fc.constantFrom(alice, dave),
    signer: mostly([undefined], [bob]),
    actions: fc
      .tuple(...usual.map((action) => mostly([action], others, 4)), fc.subarray(others, { maxLength: 2 }))
      .map((actions) => actions.flat()),
    related: fc.constant([code.base, code.left]),
    resource: mostly<Oid | null>([founding.id], [null, code.base]),
  })

const proposal = proposalOf(alice, firstDocument.blob, null)
const identityRoots = mostly<Partial<Forgery>>(
  [{}],
  [
    { seconds: 1 },
    { signer: bob },
    { author: bob, actions: [proposalOf(bob, firstDocument.blob, null)] },
    { actions: [proposalOf(bob, firstDocument.blob, null)] },
    { actions: [proposalOf(alice, firstDocument.blob, founding.id)] },
    { actions: [proposalOf(alice, releaseDocument.blob, null)] },
    { actions: [proposal, { type: "revision.reject", revision: founding.id }] },
    { actions: [{ type: "revision.reject", revision: founding.id }] },
    { document: releaseDocument.blob },
  ],
  2,
)

const [main, added] = ["refs/heads/main", "refs/heads/added"].map((name) => namespaced(alice.id, name)) as [
  string,
  string,
]
const tamperings = {
  none: [],
  "moved-ref": [[main, unknownId]],
  "missing-ref": [[main, null]],
  "unsigned-ref": [[added, code.base]],
} as const

export const rootLaws = (options: LawOptions): AcceptanceCase[] => [
  law(
    "an object exists only if the model takes its root, and a ref that differs from the signed one is reported",
    fc.noBias(
      fc.tuple(
        identityRoots,
        objectRoots(issueType, [comment]),
        objectRoots(patchType, [revision, edit]),
        fc.constantFrom(...(Object.keys(tamperings) as (keyof typeof tamperings)[])),
      ),
    ),
    { runs: 250, reaches: ["no identity", "0 issues", "1 issues", "0 patches", "1 patches"], ...options },
    ([oddity, issue, patch, tampering], reach) => {
      const roots = [{ ...founding.forgery, ...oddity }, issue, patch].map(forge)
      const named = Object.fromEntries(roots.map(({ id, forgery }) => [cobRef(forgery.type, id), id]))
      const step = { trick: "none", level: "root", isFork: false, dice: 1 } as const
      const {
        commits: [tip = ""],
        objects,
      } = signedLists(alice, [step], named, roots.find(({ forgery }) => forgery.type === identityType)?.id)
      const shelf = new Shelf().put(
        [],
        [...projectObjects, ...objects, ...roots.flatMap((root) => root.objects)],
      )
      const source = { id: repoId, read: shelf.read }
      const signed = repositoryOf(source, {
        [alice.id]: { ...believedRefs(source, alice.id, tip)?.refs, "refs/rad/sigrefs": tip },
      })
      const { identity, issues, patches, problems } = verifyRepository(
        shelf.put([...Object.entries(signed.refs), ...tamperings[tampering]]).contents(repoId),
      )

      const model = modelOf(signed)
      reach(
        ...(model ? [`${model.issues.length} issues`, `${model.patches.length} patches`] : ["no identity"]),
      )
      if (model === undefined)
        return agrees(
          { identity, issues, patches },
          { identity: null, issues: [], patches: [] },
          "repository",
        )
      const { canonicalRefs: _refs, jobs: _jobs, ...due } = presented(model)
      agrees({ identity, issues, patches }, due, "repository")
      const reported = problems.flatMap((problem) =>
        "ref" in problem && problem.ref.includes(alice.id) ? [[problem.kind, problem.ref]] : [],
      )
      agrees(
        reported,
        tamperings[tampering].map(([ref]) => [tampering, ref]),
        "problems",
      )
    },
  ),
]
