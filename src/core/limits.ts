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
  /** A ref's name, and each part of it between slashes. Refs are files, and these fit every file system. */
  refNameSizeMaxBytes: 700,
  refComponentSizeMaxBytes: 250,
  /** The signed list of those refs. */
  refListSizeMaxBytes: 64 * MiB,
  /** The commit or the tree of an operation or of signed refs. They take a few hundred bytes. */
  metadataObjectSizeMaxBytes: 1 * MiB,
  /** The operations that a fetch takes in at a time. The text of four more such portions may wait in memory. */
  intakePortionSizeMaxBytes: 8 * MiB,
  /** The actions that must be in memory at once: an identity's new ones, or an object's in `sapwood/protocol`. */
  intakeSizeMaxBytes: 256 * MiB,
  /** The new actions of one fetch: as much as a pack may hold. With a stranger among its nodes, it is split far sooner. */
  delegatesTextSizeMaxBytes: 128 * 1024 * MiB,
  strangersTextSizeMaxBytes: 512 * MiB,
  /** The actions of one object past which this node writes no more to it, and twice that for what one fetch adds. */
  objectTextWrittenMaxBytes: 512 * MiB,
  objectTextFetchedMaxBytes: 1024 * MiB,
  /** What one local write copies from a working copy. */
  pushSizeMaxBytes: 64 * 1024 * MiB,
  /** The namespaces of one repository that one fetch takes. */
  namespacesMax: 20_000,
  /** Their signed lists of refs together, which are held in memory until the fetch is judged. */
  fetchedRefListsSizeMaxBytes: 128 * MiB,
  /** The transfers that a refused fetch is split into, to find the namespaces at fault and take the others. */
  fetchPartsMax: 40,
  /** The commits that we name as held when we ask for a pack. More would only make it a little smaller. */
  havesMax: 4096,
  /** Local writes that share one signed-refs commit and one sync. */
  writesPerCommitMax: 1000,
  /** How often a write is made anew because another program has moved the same refs in storage. */
  racedWriteTriesMax: 20,
  /** The repositories in which a running node looks for another program's signing. With more, it notices later. */
  repositoriesWatchedPerSecondMax: 500,
  /** The characters in the snapshot of an object of one's own type. A larger state is folded anew by each process. */
  snapshotLengthMax: 16_000_000,
  /** The characters in the `text` of a search. */
  searchTextLengthMax: 256,
  /** The characters without a space or a line break that a search takes as one run. A longer one is read as several. */
  searchRunLengthMax: 65_536,
  /** The characters of the words that are indexed for a 256th of the issues or patches. Each search reads those that do not fit. */
  searchShardLengthMax: 4_000_000,
  /** One request or reply on the control socket. */
  controlMessageSizeMaxBytes: 256 * MiB,
  /** A command on Heartwood's control socket, and how long its client may take to send it or to read the reply. */
  commandLineSizeMaxBytes: 1 * MiB,
  commandLineWaitMaxMs: 30_000,
  /** The clients of that socket at one time. */
  socketClientsMax: 512,
  /** The events that wait for a subscriber there. It is dropped past the size, or past the number if it reads none for a second. */
  subscriberBacklogMax: 8192,
  subscriberBacklogSizeMaxBytes: 64 * MiB,
  /** The commits of our signed refs that a subscriber is remembered to have heard of, so that it hears of none twice. */
  subscriberMemoryMax: 100_000,
  /** The commits of our signed refs that subscribers are told of at once. Of more, they hear of the latest. */
  ownCommitsToldMax: 4096,
  /** One Git object once inflated. Git holds it in memory whole to index it. */
  objectSizeMaxBytes: 1024 * MiB,
  /** A commit, tree or tag. A directory of a million files takes about 50 MiB. */
  structureSizeMaxBytes: 64 * MiB,
  /** Objects in one pack. The whole history of Linux has about 11 million. */
  packObjectsMax: 16_000_000,
  /** The same on a disk with no Git program. To index a pack then takes about 400 bytes of memory for each object. */
  packObjectsWithoutGitMax: 4_000_000,
  /** The bases of deltas that must be in memory at once to index a pack with no Git program. */
  deltaBasesSizeMaxBytes: 2048 * MiB,
  /** All the objects of one pack once inflated. 10,000 versions of a list of 10,000 signed refs take 11 GiB. */
  packInflatedMaxBytes: 128 * 1024 * MiB,
  /** What one fetch into `browserStorage` may bring, once inflated. It is held in the tab's memory until it is judged. */
  browserFetchSizeMaxBytes: 256 * MiB,
  /** Resolving the deltas of a pack after its last byte has come. */
  packIndexingMaxMs: 15 * 60_000,
  /** A key file, or a TLS certificate. An Ed25519 key takes under 500 bytes. */
  keyFileSizeMaxBytes: 64 * KiB,
  /** Rounds of bcrypt on a passphrase. Heartwood uses 16, and careful people 100. */
  keyRoundsMax: 1024,
  /** One reply from ssh-agent, as in OpenSSH. */
  agentMessageSizeMaxBytes: 256 * KiB,
  /** How long ssh-agent may take to answer. It may be asking its user to confirm. */
  agentReplyMaxMs: 60_000,
  /** How long an application's signer may take for one signature, unless it has a `timeoutMs`. */
  signerReplyMaxMs: 30_000,
  /** Announcements that a signer is asked for at once, and that may wait for it. Reconciling makes up for the rest. */
  announcementsSigningMax: 16,
  announcementsUnsignedMax: 8192,
  /** The file config.json. A thousand peers take 100 KiB. */
  configSizeMaxBytes: 4 * MiB,
  /** One SQLite file of Heartwood, which is read into memory once. */
  heartwoodDatabaseSizeMaxBytes: 1024 * MiB,
  /** What the command line reads from one run of Git: a list of refs, a log or a diff. */
  gitOutputSizeMaxBytes: 256 * MiB,
  /** How far back `rad node logs` reads. */
  logTailSizeMaxBytes: 16 * MiB,

  /** The comments that are written together with one review. */
  reviewCommentsMax: 1000,
  /** One file that `code.file` gives, and all the files of one `code.commit`. */
  wholeFilesSizeMaxBytes: 128 * MiB,
  /** A path in a commit that is made, compared or merged here. */
  pathSizeMaxBytes: 4096,
  /** One page of a log, in commits and in the characters of their messages, and the commits that one log walks. */
  logPageCommitsMax: 10_000,
  logPageTextLengthMax: 8_000_000,
  historyCommitsMax: 2_000_000,
  /** What one diff shows: files, and the lines of all their hunks, in number and in bytes. */
  diffFilesMax: 3000,
  diffLinesMax: 50_000,
  diffTextSizeMaxBytes: 8 * MiB,
  /** One version of a file whose lines are compared or merged. */
  comparedFileSizeMaxBytes: 8 * MiB,
  comparedLinesMax: 250_000,
  /** All the files that one diff or merge reads to compare their lines. */
  diffReadSizeMaxBytes: 128 * MiB,
  /** The paths that differ in one diff, merge or commit, and the entries of folders that are read to find them. */
  changedPathsMax: 100_000,
  comparedEntriesMax: 2_000_000,
  /** The search for files that were both renamed and changed: the pairs that it tries, and what it reads. */
  renamePairsMax: 250_000,
  renameSearchSizeMaxBytes: 16 * MiB,

  /** One gossip message, and one frame of a Git stream. Heartwood takes no more. */
  messageSizeMaxBytes: 65_535,
  frameSizeMaxBytes: 2 * MiB,
  /** What fits one announcement: repositories, namespaces and addresses. A larger inventory is cut short. */
  inventoryReposMax: 2973,
  announcedRefsMax: 1024,
  announcedAddressesMax: 16,
  /** Connections that have not finished their handshake, and how long each may take. */
  unfinishedHandshakesMax: 128,
  handshakeTimeoutMs: 10_000,
  /** A dial through a SOCKS proxy, which may have to build a circuit first. */
  proxiedDialTimeoutMs: 60_000,
  /** How long a health check waits for the disk, and for gossip to take a turn. */
  healthCheckTimeoutMs: 8000,
  /** Connections of our own libp2p instance. It is far above the limits of the engine, which choose better. */
  libp2pConnectionsMax: 4096,
  /** What a libp2p peer may send unasked, and what is held for a stream that is not read: twice the window of yamux. */
  libp2pWindowMaxBytes: 4 * MiB,
  libp2pReadBufferMaxBytes: 32 * MiB,
  /** One WebSocket message that is sent, or that Node takes. */
  webSocketMessageSizeMaxBytes: 1 * MiB,
  /** The nodes that a circuit relay takes calls for, and what it carries on one circuit before it ends that. */
  circuitReservationsMax: 128,
  circuitSizeMaxBytes: 1024 * MiB,
  circuitAgeMaxMs: 60 * 60_000,
  /** Nodes in the address book. Past this, only connected peers are added. */
  knownNodesMax: 50_000,
  /** Routes in the routing table. Past this, an inventory is kept only if it has not grown. */
  knownRoutesMax: 5_000_000,
  /** Inbound connections from one public host. */
  connectionsPerHostMax: 32,
  /** Hosts whose rate and penalties are remembered. */
  hostsRememberedMax: 8192,
  /** Messages that wait for the gossip reducer. Past this, peers are not read from. */
  gossipInputsQueuedMax: 1024,
  /** Messages that wait for room in the rate limit of one peer. Later ones are dropped, and repair makes up for them. */
  outboxMessagesMax: 512,
  /** Gossip that one peer has not read. Past this it is disconnected. */
  sendQueueSizeMaxBytes: 16 * MiB,
  /** Stored announcements that are replayed at a time. */
  replayPageSize: 64,
  /** Network events that a reader may fall behind by. */
  networkEventsBufferedMax: 1024,
  /** Fetches at once, not counting those that have run for 30 seconds, and those that wait for one peer. */
  fetchesAtOnceMax: 16,
  queuedFetchesPerPeerMax: 256,
  /** Repositories that wait to be reconciled with one peer. */
  backlogReposMax: 20_000,
  /** Seeds that one clone or fetch tries. */
  seedsTriedMax: 32,
  /** Git streams that are served at once, in all and to one host. The others wait. */
  servedStreamsMax: 128,
  servedStreamsPerHostMax: 8,
  /** Git streams that one peer may have open. */
  servedStreamsPerPeerMax: 16,
  /** Slices of 64 KiB of one Git stream that wait to be read. Past this, the peer is not read from. */
  streamFramesBufferedMax: 32,
  /** A transfer that waits gets its time limit once more for each so many bytes on its connection, this many times. */
  transferProgressMinBytes: 8 * KiB,
  transferExtensionsMax: 16,
  /** A list of refs from a peer, in lines and in bytes. */
  gitListingLinesMax: 2_000_000,
  gitListingSizeMaxBytes: 256 * MiB,
  /** The commands on one Git stream, and one command in lines and in bytes. */
  gitCommandsMax: 32,
  gitRequestLinesMax: 500_000,
  gitRequestSizeMaxBytes: 24 * MiB,
  /** The prefixes of a request for refs that are heeded. With more, all refs are listed. */
  refPrefixesMax: 2048,
  /** Progress and keep-alive packets in a row, with no data between them. */
  idlePacketsMax: 1000,
  /** The body of one HTTP request, also once inflated. It leaves room for 12 MiB of attached files in base64. */
  httpBodySizeMaxBytes: 17 * MiB,
  /** The same without a session: a sign-in code, or what Git asks for when it clones. */
  httpAnonymousBodySizeMaxBytes: 4 * MiB,
  /** The items of one page of a REST list. */
  httpPageItemsMax: 40,
  /** The items of one page of changes, or of a list in the shapes of radicle-httpd. */
  httpLongPageItemsMax: 1000,
  /** A file sent inside JSON, as in radicle-httpd. */
  httpBlobSizeMaxBytes: 4 * MiB,
  /** A file that the page shows, or that is sent from memory (with a session, `embedSizeMaxBytes`). A larger one is streamed, whatever its size. */
  httpRawSizeMaxBytes: 10 * MiB,
  /** Streamed files that are stored as deltas and go to strangers at one time. Git holds each in memory whole. The others queue. */
  httpDeltaFilesMax: 2,
  /** The whole files that are sent beside a diff. The answer lists those that did not fit. */
  httpDiffFilesSizeMaxBytes: 8 * MiB,
  /** Diffs that are made for HTTP requests at one time. The others queue. */
  httpDiffsMax: 2,
  /** Feeds, archives and clones in progress, counted apart for strangers so that they cannot shut the user out. */
  httpStreamsMax: 128,
  /** Requests in progress without a session, those streams included. */
  httpAnonymousRequestsMax: 256,
  /** How long a reader may take nothing before its answer is cut. A feed resumes from its cursor. */
  httpStallMaxMs: 120_000,
  /** How long one HTTP request may wait for a change or a confirmation. */
  httpWaitMaxMs: 300_000,
  /** An Idempotency-Key, and how long its answer is kept. */
  idempotencyKeyLengthMax: 255,
  idempotencyKeyAgeMaxMs: 24 * 60 * 60_000,
  /** How long a sign-in link works, and the session that it starts. */
  signInLinkAgeMaxMs: 10 * 60_000,
  sessionAgeMaxMs: 7 * 24 * 60 * 60_000,

  /** Warnings about unknown keys that a node remembers, so as to log each once. */
  unknownKeysRememberedMax: 1000,

  /** What the conformance kit reads from one command or one connection of the node that it checks. */
  conformanceAnswerSizeMaxBytes: 256 * MiB,
  /** How many times the usual number of cases that kit generates, and how many nodes it runs at once. */
  conformanceRunsMax: 100,
  conformanceJobsMax: 64,

  /** A scenario of the simulator: its file, its nodes, its steps, and one wait in it. */
  scenarioSizeMaxBytes: 64 * MiB,
  simulatedNodesMax: 10_000,
  simulatedStepsMax: 500_000,
  simulatedWaitMaxMs: 7 * 24 * 60 * 60_000,
  /** A study: its runs over all points, and one file of results to merge. */
  studyRunsMax: 100_000,
  studyResultsSizeMaxBytes: 256 * MiB,
} as const
