/** Bugs that a real engine could have. Each is a change to the source, made only in a bundle. */
export type Edit = readonly [file: string, correct: string, wrong: string]

export interface Bug {
  readonly name: string
  readonly edits: readonly Edit[]
}

const bug = (name: string, ...edits: Edit[]): Bug => ({ name, edits })

const noRounds: Edit = ["core/gossip/repair.ts", "if (!isDue(turn, session.roundAt)) return", "return"]

export const bugs: readonly Bug[] = [
  bug("Announce before commit", [
    "engine/repository/open-repository.ts",
    "yield* repository.refsInPlace.close",
    `const row = yield* repositories.get(transaction.rows, [repository.id])
     for (const listener of row ? listeners : [])
       yield* listener({ repo: repository.id, status: statusOf(row), changed: [repository.shared.signer.id] })
     yield* repository.refsInPlace.close`,
  ]),
  bug("The log is not synced", ["engine/log/committer.ts", "{ sync = true }", "{ sync = false }"]),
  bug("Refs are not finished after a crash", [
    "engine/repository/reconcile.ts",
    "yield* finishRefs(repository, row, namespacesOf(row))",
    "void 0",
  ]),
  bug("A superseded announcement stays in an index", [
    "engine/network/events.ts",
    "announcementsByTime.set(rows, [before.timestamp, ...subject], undefined)",
    "",
  ]),
  bug(
    "No retry of a fetch or an announcement",
    ["core/gossip/fetches.ts", "done.attempts >= fetchRetriesMax", "true"],
    ["core/gossip/announce.ts", "repeatDelayOf(turn, peer, doubt)", "undefined"],
    noRounds,
  ),
  bug(
    "No reconciling on connecting",
    ["core/gossip/repair.ts", "if (announceTo(turn, session, repo) &&", "if (false &&"],
    noRounds,
  ),
  bug("A failed dial is not repeated", [
    "core/gossip/step.ts",
    "return connectionEnded(turn, input.node)",
    "return",
  ]),
  bug("Timestamps follow the clock back", [
    "core/gossip/timestamps.ts",
    "Math.max(clock, last + 1)",
    "Math.abs(clock - last) < 5000 ? Math.max(clock, last + 1) : clock",
  ]),
  bug("Order by time alone", [
    "core/cob/graph.ts",
    "id === root ? byHighestId : byTime",
    "(a, b) => Number(a.seconds) - Number(b.seconds)",
  ]),
  bug("A concurrent operation is applied last", [
    "core/cob/continuation.ts",
    "follows(frontier: Frontier): boolean {",
    `follows(frontier: Frontier): boolean {
     const [only, ...others] = this.operations.values()
     if (only && others.length === 0 && !only.parents.includes(frontier.last)) {
       this.children.set(frontier.last, [only])
       return true
     }`,
  ]),
  bug("A proposer's vote is counted twice", [
    "core/identity/revision-tree.ts",
    "accepters(revision).length >= needed",
    "[revision.author, ...accepters(revision)].length >= needed",
  ]),
  bug("A vote for a branch is counted twice", [
    "core/refs/quorum.ts",
    "tips.filter((tip) => contains(tip, candidate))",
    "[candidate, ...tips].filter((tip) => contains(tip, candidate))",
  ]),
  bug("A new threshold does not judge old refs", [
    "engine/repository/ingest-refs.ts",
    "...(rulesChanged ?",
    "...(false ?",
  ]),
  bug("A merge outlives a force-push", [
    "engine/repository/ingest-refs.ts",
    "if (isForward && standing ===",
    "if (standing ===",
  ]),
  bug("No visibility check on replay", [
    "core/gossip/receive.ts",
    "isShown && mayHear(turn.state, session, announcement.statement)",
    "isShown",
  ]),
  bug("No visibility check on serving", [
    "engine/network/switchboard.ts",
    "offered(loop.state(), link, repo) !== undefined",
    "true",
  ]),
  bug("The inventory lists private repositories", [
    "core/gossip/announce.ts",
    "({ audience }) => audience === null",
    "() => true",
  ]),
  bug("Older signed refs are taken", [
    "core/replication/verdict.ts",
    'if (relation === "behind")',
    "if (false)",
  ]),
  bug("Forked signed refs are taken", [
    "core/replication/verdict.ts",
    'if (relation === "diverged")',
    "if (false)",
  ]),
  bug("Signed refs are not tied to their parent", [
    "core/refs/signed-refs.ts",
    "namedParent !== parent ||",
    "",
  ]),
  bug("The signature of refs is not checked", [
    "core/refs/signed-refs.ts",
    "!verify(node, encodeRefList(refs), signature.data)",
    "false",
  ]),
  bug("The signature of an operation is not checked", [
    "core/cob/reducer.ts",
    "if (!turn.operation.signed)",
    "if (false)",
  ]),
  bug("Anyone may edit an issue", ["core/cob/issue.ts", "[issue.head.author],", "[actor.author],"]),
  bug("A pack is not checked for missing objects", [
    "engine/fetch/fetch.ts",
    "yield* incompleteAmong(transfer, needed)",
    "[]",
  ]),
]
