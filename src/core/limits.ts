/** The bound on every input from a peer, a file or a request. `docs/limits.md` lists them. */
const KiB = 1024
const MiB = 1024 * KiB

export const limits = {
  /** Heartwood's reader stops here, so deeper text is not valid Radicle JSON. */
  jsonDepthMax: 127,
  /** All the actions of one operation. Attached files are not counted. */
  operationSizeMaxBytes: 16 * MiB,
  /** Readers ignore an action whose number does not fit a signed byte. */
  operationActionsMax: 128,
  /** One file attached to a comment by this node. */
  embedSizeMaxBytes: 64 * MiB,
  /** An identity document. 255 delegates take 15 KiB. */
  documentSizeMaxBytes: 1 * MiB,
  /** Operations in the identity of a repository that is not yet trusted. */
  identityOperationsMax: 50_000,
  /** Refs that one node signs in one repository: one for each branch, tag, issue and patch. */
  namespaceRefsMax: 250_000,
  /** Commits walked in a signed-refs history from before Radicle 1.7, which has to be read whole. */
  legacySignedRefsHistoryMax: 100_000,
  /** Local writes that share one signed-refs commit and one sync. */
  writesPerCommitMax: 1000,
  /** One request or reply on the control socket. */
  controlMessageSizeMaxBytes: 256 * MiB,
} as const
