/** What honest users do. Each chooses among what its own node holds at that moment. */
import * as Effect from "effect/Effect"
import { Doc, type RawDoc } from "../../src/api/document.ts"
import type { Identity } from "../../src/api/identity.ts"
import type { Oid } from "../../src/core/ids.ts"
import { shortfallOf } from "../../src/core/replication/threshold.ts"
import { workingCopyPath as path } from "../world/machine.ts"
import type { Acting, WriteCue } from "./stage.ts"

export interface Operation {
  readonly weight: number
  readonly byDelegate?: true
  readonly aboutOther?: true
  /** It is for the private repository alone. */
  readonly isPrivate?: true
  /** What other delegates tend to do soon after. */
  readonly invites?: string
  readonly run: (cue: WriteCue) => Acting
}

type Run = Operation["run"]

export const chosen = <A>({ pick }: WriteCue, items: readonly A[]): Effect.Effect<A, { message: string }> =>
  items.length > 0
    ? Effect.succeed(items[pick % items.length] as A)
    : Effect.fail({ message: "there is nothing to act on" })

const on =
  <A>(list: (cue: WriteCue) => Effect.Effect<readonly A[], { message: string }>) =>
  (act: (cue: WriteCue, item: A) => Acting): Run =>
  (cue) =>
    Effect.flatMap(
      Effect.flatMap(list(cue), (items) => chosen(cue, items)),
      (item) => act(cue, item),
    )

// Only the oldest few, so that writes collide.
const few = { order: "ascending", limit: 3 } as const
const onIssue = on(({ repo }) => repo.issues.list(few))
const onPatch = on(({ repo }) => repo.patches.list(few))
const onOpenPatch = on(({ repo }) => repo.patches.list({ ...few, status: "open" }))
const onComment = on(({ repo, node }) =>
  Effect.flatMap(repo.issues.list(few), (issues) =>
    Effect.forEach(issues, ({ id }) => repo.issues.get(id)),
  ).pipe(
    Effect.map((issues) =>
      issues.flatMap(({ id, comments }) =>
        comments.map((comment) => ({ ...comment, issue: id, isOwn: comment.author === node.did })),
      ),
    ),
  ),
)
const onProposal = (isWanted: (cue: WriteCue, revision: Identity["revisions"][number]) => boolean) =>
  on((cue) =>
    Effect.map(cue.repo.identity.get(), ({ revisions }) =>
      revisions.filter((revision) => revision.state.status === "active" && isWanted(cue, revision)),
    ),
  )
const onAnyProposal = onProposal(() => true)
const onUnvotedProposal = onProposal(({ node }, { verdicts }) =>
  verdicts.every(({ delegate }) => delegate !== node.did),
)

const commitOn = ({ machine, text }: WriteCue, parent: Oid): Oid =>
  machine.disk.store
    .workingCopyAt(path)
    .commit({ parents: [parent], files: { "notes.txt": text }, message: text })

const commitOnHead = (cue: WriteCue) =>
  Effect.map(cue.repo.info(), ({ head }) => commitOn(cue, head ?? cue.stage.root))

const pushMain = ({ repo }: WriteCue, source: string) =>
  repo.push({ path, refs: [{ name: "main", source, force: true }] })

/** An honest user keeps the threshold within reach. Else the protocol stops fetches until a newcomer writes. */
const propose = (change: (raw: RawDoc, cue: WriteCue) => void): Run =>
  Effect.fnUntraced(function* (cue) {
    const { doc: current, namespaces } = yield* cue.repo.info()
    const doc = yield* Effect.try({
      try: () => Doc.withEdits(current, (raw) => change(raw, cue)),
      catch: (error) => error as Error,
    })
    if (shortfallOf(doc, "fetch", (delegate) => namespaces.some(({ node }) => node === delegate)))
      return yield* Effect.fail({ message: "too few of its delegates have refs" })
    return yield* cue.repo.identity.propose({ title: cue.text, doc, force: true })
  })

const toggled = (items: readonly string[], item: string): string[] =>
  items.includes(item) ? items.filter((other) => other !== item) : [...items, item]

const askingMaxMs = 2000

const otherOf = ({ others, machine }: WriteCue) => others[0] ?? machine

export const operations: Readonly<Record<string, Operation>> = {
  "issue.open": { weight: 3, run: ({ repo, text }) => repo.issues.open({ title: text, description: text }) },
  "issue.comment": {
    weight: 6,
    run: onIssue(({ repo, text }, { id }) => repo.issues.comment(id, { body: text })),
  },
  "issue.reply": {
    weight: 2,
    run: onComment(({ repo, text }, { issue, id }) =>
      repo.issues.comment(issue, { body: text, replyTo: id }),
    ),
  },
  "issue.react": {
    weight: 1,
    run: onComment(({ repo }, { issue, id }) => repo.issues.react(issue, { emoji: "🌱", to: id })),
  },
  "issue.revise": {
    weight: 2,
    byDelegate: true,
    run: onComment(({ repo, text }, { issue, id, isOwn }) =>
      isOwn ? repo.issues.editComment(issue, id, { body: text }) : repo.issues.redactComment(issue, id),
    ),
  },
  "issue.edit": {
    weight: 3,
    byDelegate: true,
    run: onIssue(({ repo, text }, { id }) => repo.issues.edit(id, { title: text })),
  },
  "issue.label": {
    weight: 2,
    byDelegate: true,
    run: onIssue(({ repo, pick }, { id }) => repo.issues.label(id, { add: [`label-${pick}`] })),
  },
  "issue.close": {
    weight: 1,
    byDelegate: true,
    run: onIssue(({ repo }, { id, state }) =>
      state.status === "open" ? repo.issues.close(id) : repo.issues.reopen(id),
    ),
  },
  "issue.delete": {
    weight: 1,
    run: onIssue(({ repo, world }, { id }) => (world.deleted.add(id), repo.issues.delete(id))),
  },

  "patch.open": {
    weight: 4,
    run: (cue) =>
      Effect.flatMap(commitOnHead(cue), (head) => cue.repo.patches.open({ path, head, title: cue.text })),
  },
  "patch.update": {
    weight: 2,
    run: onPatch((cue, { id, latest }) =>
      cue.repo.patches.update(id, { path, head: commitOn(cue, latest.head) }),
    ),
  },
  "patch.comment": {
    weight: 1,
    run: onPatch(({ repo, text }, { id }) => repo.patches.comment(id, { body: text })),
  },
  "patch.review": {
    weight: 2,
    run: onPatch(({ repo, text, pick }, { id }) =>
      repo.patches.review(id, { verdict: pick < 70 ? "accept" : "reject", summary: text }),
    ),
  },
  "patch.redact": {
    weight: 1,
    run: onPatch(({ repo }, { id, latest }) => repo.patches.redactRevision(id, latest.id)),
  },
  "patch.archive": {
    weight: 1,
    byDelegate: true,
    run: onPatch(({ repo }, { id, state }) =>
      repo.patches.setState(id, state.status === "archived" ? "open" : "archived"),
    ),
  },
  "patch.merge": {
    weight: 3,
    byDelegate: true,
    invites: "patch.merge",
    run: onOpenPatch(({ repo }, { id }) => repo.patches.merge(id)),
  },

  push: {
    invites: "push.agree",
    weight: 2,
    byDelegate: true,
    run: (cue) => Effect.flatMap(commitOnHead(cue), (commit) => pushMain(cue, commit)),
  },
  "push.force": { weight: 1, byDelegate: true, run: (cue) => pushMain(cue, commitOn(cue, cue.stage.root)) },
  "push.agree": {
    weight: 2,
    byDelegate: true,
    run: on(({ repo }) => Effect.map(repo.canonicalRefs(), (refs) => refs.flatMap(({ votes }) => votes)))(
      (cue, { target }) => pushMain(cue, target),
    ),
  },
  "push.branch": {
    weight: 1,
    run: Effect.fnUntraced(function* (cue: WriteCue) {
      const isThere = "refs/heads/topic" in (yield* cue.repo.refs({ prefix: "refs/heads/topic" }))
      return yield* cue.repo.push({
        path,
        refs: [{ name: "topic", source: isThere ? null : yield* commitOnHead(cue) }],
      })
    }),
  },

  "identity.describe": {
    invites: "identity.accept",
    weight: 2,
    byDelegate: true,
    run: propose((raw, { text }) =>
      Object.assign(raw.payload["xyz.radicle.project"] as object, { description: text }),
    ),
  },
  "identity.admit": {
    invites: "identity.accept",
    weight: 2,
    byDelegate: true,
    aboutOther: true,
    run: propose((raw, cue) => {
      const { did } = otherOf(cue)
      if (raw.visibility?.type === "private") raw.visibility.allow = toggled(raw.visibility.allow ?? [], did)
      else raw.delegates = toggled(raw.delegates, did)
      raw.threshold = Math.min(raw.threshold, raw.delegates.length)
    }),
  },
  "identity.threshold": {
    invites: "identity.accept",
    weight: 1,
    byDelegate: true,
    run: propose((raw, { pick }) => (raw.threshold = 1 + (pick % raw.delegates.length))),
  },
  "identity.visibility": {
    weight: 2,
    isPrivate: true,
    byDelegate: true,
    run: propose((raw, { stage }) => {
      raw.visibility =
        raw.visibility?.type === "private"
          ? { type: "public" }
          : { type: "private", allow: [...stage.insiders] }
    }),
  },
  "identity.accept": {
    weight: 1,
    byDelegate: true,
    run: onUnvotedProposal(({ repo }, { id }) => repo.identity.accept(id)),
  },
  "identity.reject": {
    weight: 1,
    byDelegate: true,
    run: onAnyProposal(({ repo, node }, { id, author }) =>
      author === node.did ? repo.identity.redact(id) : repo.identity.reject(id),
    ),
  },

  "repo.clean": { weight: 1, run: ({ repo }) => repo.clean() },
  "repo.fetch": { weight: 1, run: ({ repo }) => repo.fetch({ timeoutMs: askingMaxMs }) },
  "repo.ask": {
    weight: 0,
    run: (cue) =>
      Effect.flatMap(cue.node.peers(), (peers) =>
        cue.node.repos.clone(cue.stage.repos.private ?? cue.repo.id, {
          seeds: peers.map(({ id }) => id),
          timeoutMs: askingMaxMs,
        }),
      ),
  },
  "policy.scope": {
    weight: 1,
    run: ({ node, repo, pick }) => node.policies.seed(repo.id, { scope: pick < 70 ? "followed" : "all" }),
  },
  "policy.unseed": {
    weight: 1,
    run: ({ node, repo }) =>
      Effect.flatMap(node.policies.of(repo.id), (policy) =>
        policy === "block" ? node.policies.seed(repo.id) : node.policies.unseed(repo.id),
      ),
  },
  "policy.peer": {
    weight: 1,
    aboutOther: true,
    run: (cue) => cue.node.policies[cue.pick < 50 ? "block" : "follow"](otherOf(cue).id),
  },
}
