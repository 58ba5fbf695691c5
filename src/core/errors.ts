/** Every error that the API gives. Each message names the cause and, where there is one, the remedy. */
import * as Schema from "effect/Schema"

const message = Schema.String

/** An argument or a file is not what was expected. Nothing was changed. */
export class InvalidInput extends Schema.TaggedError<InvalidInput>()("InvalidInput", { message }) {}

/** Another process owns the home. */
export class HomeLocked extends Schema.TaggedError<HomeLocked>()("HomeLocked", {
  message,
  owner: Schema.Literals(["sapwood", "heartwood"]),
}) {}

/** A later release wrote the home. It was left untouched. */
export class FormatTooNew extends Schema.TaggedError<FormatTooNew>()("FormatTooNew", { message }) {}

/** The `git` program is missing or too old. */
export class GitUnavailable extends Schema.TaggedError<GitUnavailable>()("GitUnavailable", { message }) {}

/** The secret key is missing, locked or damaged, or the passphrase is wrong. */
export class KeyUnavailable extends Schema.TaggedError<KeyUnavailable>()("KeyUnavailable", { message }) {}

/** Reading or writing the home failed. */
export class StorageFailed extends Schema.TaggedError<StorageFailed>()("StorageFailed", {
  message,
  reason: Schema.Literals(["full", "read-only", "damaged", "other"]),
}) {}

/** A path holds no Git repository. */
export class NotARepository extends Schema.TaggedError<NotARepository>()("NotARepository", { message }) {}

/** This node does not store the repository, or no node that was asked offers it. */
export class UnknownRepository extends Schema.TaggedError<UnknownRepository>()("UnknownRepository", {
  message,
}) {}

/** There is no such issue, patch, comment, revision, ref or transaction. */
export class NotFound extends Schema.TaggedError<NotFound>()("NotFound", { message }) {}

/** A prefix fits several ids. */
export class AmbiguousId extends Schema.TaggedError<AmbiguousId>()("AmbiguousId", {
  message,
  candidates: Schema.Array(Schema.String),
}) {}

/** The rules of the repository do not allow a write. Nothing was stored. */
export class WriteRefused extends Schema.TaggedError<WriteRefused>()("WriteRefused", {
  message,
  reason: Schema.Literals(["unauthorized", "invalid", "conflict", "forked"]),
  /** Those at which a merge conflicts. */
  files: Schema.optionalKey(Schema.Array(Schema.String)),
}) {}

/** A write was stored, but will never take effect on the network. */
export class TransactionFailed extends Schema.TaggedError<TransactionFailed>()("TransactionFailed", {
  message,
}) {}

/** A transport could not start, or the call needs one and the node has none. */
export class NetworkUnavailable extends Schema.TaggedError<NetworkUnavailable>()("NetworkUnavailable", {
  message,
}) {}

/** A connection could not be made, or was lost. */
export class PeerUnreachable extends Schema.TaggedError<PeerUnreachable>()("PeerUnreachable", { message }) {}

/** A peer did not give a repository, or gave one that was refused. Storage is unchanged. */
export class FetchFailed extends Schema.TaggedError<FetchFailed>()("FetchFailed", {
  message,
  reason: Schema.Literals([
    "not-offered",
    "disconnected",
    "stalled",
    "protocol",
    "too-large",
    "incomplete",
    "wrong-repository",
    "bad-identity",
    "below-threshold",
    "diverged",
  ]),
}) {}

/** The time allowed for a call ran out. */
export class TimedOut extends Schema.TaggedError<TimedOut>()("TimedOut", { message }) {}

/** The caller's `AbortSignal` ended the call. */
export class Aborted extends Schema.TaggedError<Aborted>()("Aborted", { message }) {}

/** The node was closed before or during the call. */
export class NodeClosed extends Schema.TaggedError<NodeClosed>()("NodeClosed", { message }) {}

export const SapwoodError = Schema.Union([
  InvalidInput,
  HomeLocked,
  FormatTooNew,
  GitUnavailable,
  KeyUnavailable,
  StorageFailed,
  NotARepository,
  UnknownRepository,
  NotFound,
  AmbiguousId,
  WriteRefused,
  TransactionFailed,
  NetworkUnavailable,
  PeerUnreachable,
  FetchFailed,
  TimedOut,
  Aborted,
  NodeClosed,
])
export type SapwoodError = typeof SapwoodError.Type

export const isSapwoodError: (value: unknown) => value is SapwoodError = Schema.is(SapwoodError)
