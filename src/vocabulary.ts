/** What both styles of the API export. */
export type { Change, ChangeOptions } from "./api/changes.ts"
export {
  type CobDefinition,
  type CobTurn,
  type CobType,
  defineCob,
  type StandardCobType,
} from "./api/cob-type.ts"
export {
  defineTransport,
  type PromisedConnection,
  type PromisedEndpoint,
  type PromisedLocalNode,
  type PromisedTransport,
} from "./api/define-transport.ts"
export type { Cob, CobQuery, CobWriteOptions, Explanation, NewOperation } from "./api/cobs.ts"
export type {
  Branch,
  Diff,
  DiffOptions,
  FileDiff,
  FileVersion,
  HistoryQuery,
  LogPage,
  LogQuery,
  NewCommit,
  RefQuery,
  RevisionDiff,
  RevisionPair,
  Tag,
  TagTarget,
  TreeEntry,
} from "./api/code.ts"
export type { Commit, Person, TagAnnotation } from "./core/code/commit-details.ts"
export type { FileMode } from "./core/code/folder.ts"
export type { DiffLine, Hunk } from "./core/code/hunks.ts"
export type { MergeConflict } from "./core/code/merge-paths.ts"
export type { Operation } from "./api/operation.ts"
export type {
  AssigneeChange,
  CodeLocation,
  Comment,
  CommentEdit,
  Edit,
  Embed,
  LabelChange,
  ListFilter,
  NewComment,
  NewEmbed,
  NewReaction,
  Reaction,
} from "./api/discussion.ts"
export { type CanonicalRefRules, Doc, type Project, RawDoc, type Visibility } from "./api/document.ts"
export type {
  Adoption,
  AdoptionQuery,
  Identity,
  IdentityRevision,
  Proposal,
  RefUpset,
} from "./api/identity.ts"
export type {
  Backup,
  BackupOptions,
  Finding,
  FinishedRestore,
  FinishRestoreOptions,
  Gauges,
  Health,
  HostingProgress,
  Quota,
  RepoUsage,
  RestoreOptions,
  Usage,
} from "./api/hosting.ts"
export type { InboxQuery, Notification } from "./api/inbox.ts"
export type { Issue, IssueEdit, IssueQuery, IssueState, IssueSummary, NewIssue } from "./api/issues.ts"
export type { Job, JobQuery, JobRun, NewJob, NewRun, RunResult } from "./api/jobs.ts"
export type {
  AttachOptions,
  CheckOptions,
  CheckProgress,
  CreateOptions,
  NodeOptions,
  Problem,
} from "./api/node.ts"
export type { MemberChange, NewOrg, Org, ProjectLink } from "./api/orgs.ts"
export type {
  MergePreview,
  NewPatch,
  NewPatchComment,
  NewPatchReaction,
  NewReview,
  NewRevision,
  Patch,
  PatchEdit,
  PatchMerge,
  PatchQuery,
  PatchRevision,
  PatchState,
  PatchSummary,
  Review,
  ReviewEdit,
} from "./api/patches.ts"
export type { CanonicalRef, NewRepo, Push, PushReport, RepoInfo } from "./api/repos.ts"
export type {
  AnnounceOptions,
  CloneOptions,
  FetchReport,
  Progress,
  Seed,
  SyncOptions,
  SyncReport,
} from "./api/sync.ts"
export type { SyncObstacle } from "./core/gossip/obstacle.ts"
export type {
  Capabilities,
  CommentCapabilities,
  ConfirmOptions,
  Transaction,
  TransactionQuery,
} from "./api/transactions.ts"
export type { User } from "./api/users.ts"
export type { WriteOptions } from "./api/write-options.ts"
export {
  Aborted,
  AmbiguousId,
  FetchFailed,
  FormatTooNew,
  GitUnavailable,
  HomeLocked,
  InvalidInput,
  isSapwoodError,
  KeyUnavailable,
  NetworkUnavailable,
  NodeClosed,
  NotARepository,
  NotFound,
  PeerUnreachable,
  StorageFailed,
  TimedOut,
  TransactionFailed,
  UnknownRepository,
  WriteRefused,
} from "./core/errors.ts"
export type { SapwoodError } from "./core/errors.ts"
export { type Did, type NodeId, type Oid, parseNodeId, type RepoId } from "./core/ids.ts"
export type {
  ConnectOptions,
  Counters,
  KnownNode,
  NetworkEvent,
  NodePolicy,
  Peer,
  RepoPolicy,
  Route,
  SeedingPolicy,
} from "./api/network.ts"
export type { PromisedSigner } from "./ports/signer.ts"
export type { Connection, Endpoint, LocalNode, Transport } from "./ports/transport.ts"
export type { LogBatch, PageOptions, RowRange } from "./ports/event-log.ts"
export type {
  GitRepository,
  GitUser,
  ObjectInfo,
  ObjectReader,
  PackRequest,
  Quarantine,
  RefTarget,
  WorkingCopy,
} from "./ports/git-store.ts"
export type { GitObject } from "./core/git/object.ts"
export type { BuiltInStorage, NodeStorage } from "./ports/storage.ts"
