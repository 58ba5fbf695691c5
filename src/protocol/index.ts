/** Radicle's rules and formats as pure functions. They need no node, do no I/O, and are the code that a node runs. */
export {
  type CobDefinition,
  type CobTurn,
  type CobType,
  defineCob,
  type StandardCobType,
} from "../api/cob-type.ts"
export type { Explanation } from "../api/cobs.ts"
export type { CodeLocation, Comment, Edit, Embed, Reaction } from "../api/discussion.ts"
export { type CanonicalRefRules, Doc, type Project, RawDoc, type Visibility } from "../api/document.ts"
export type { Identity, IdentityRevision } from "../api/identity.ts"
export type { Issue, IssueState } from "../api/issues.ts"
export type { Operation } from "../api/operation.ts"
export type { Patch, PatchRevision, PatchState, Review } from "../api/patches.ts"
export type { CanonicalRef } from "../api/repos.ts"
export { InvalidInput } from "../core/errors.ts"
export {
  type Did,
  didOf,
  type NodeId,
  nodeIdOf,
  type Oid,
  parseDid,
  parseNodeId,
  parseOid,
  parseRepoId,
  type RepoId,
} from "../core/ids.ts"
export { filterMatches, makeFilter } from "../core/wire/filter.ts"
export type { Announcement, Message, Statement } from "../core/wire/message.ts"
export { type EvaluatedObject, evaluateIdentity, evaluateObject } from "./evaluate-object.ts"
export {
  type GossipOptions,
  type GossipState,
  type GossipStep,
  startGossip,
  stepGossip,
} from "./gossip/step-gossip.ts"
export type { GossipAction, GossipInput } from "./gossip/vocabulary.ts"
export {
  type Ballot,
  decideQuorum,
  type JudgedSignedRefs,
  judgeSignedRefs,
  type Quorum,
  type SignedRefsClaim,
} from "./judge-refs.ts"
export { type VerifiedRepository, verifyRepository } from "./verify-repository.ts"
export type { RawObject, ReadObject } from "./verify/checked-objects.ts"
export type { RepositoryProblem } from "./verify/problems.ts"
export type { RepositoryContents } from "./verify/signed-repository.ts"
export {
  type DecodedFrames,
  type DecodedMessage,
  decodeFrames,
  decodeMessage,
  encodeFrame,
  encodeMessage,
  type Frame,
  isAuthentic,
  signAnnouncement,
  signerFromSeed,
  type SyncSigner,
} from "./wire.ts"
