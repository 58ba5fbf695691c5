/** Each typed call on an issue, a patch or the identity, beside the action that its user means by it. */
import type { Repo, Write } from "../../src/index.ts"
import { bob, carol, type Person } from "../histories/forge.ts"
import { code, signatureOf } from "../histories/project.ts"
import type { Choose } from "../histories/script.ts"
import type { Identity } from "../model/identity.ts"
import type { Issue } from "../model/issue.ts"
import type { Patch } from "../model/patch-actions.ts"
import type { Thread } from "../model/thread.ts"

export type Intent = readonly [action: object, call: (repo: Repo) => Promise<Write>]

const [body, emoji] = ["Meant", "🌱"]

const liveIn = ({ comments }: Thread): string[] => Object.keys(comments).filter((id) => comments[id])

/** Each adds one item to a set and takes another out. */
const setIntents = (calls: "issues" | "patches", { id, labels, assignees }: Issue | Patch): Intent[] => {
  const [label, assignee] = [`label-${labels.length}`, assignees.includes(bob.did) ? carol.did : bob.did]
  return [
    [
      { type: "label", labels: [...labels.slice(1), label] },
      (repo) => repo[calls].label(id, { add: [label], remove: labels.slice(0, 1) }),
    ],
    [
      { type: "assign", assignees: [...assignees.slice(1), assignee] },
      (repo) => repo[calls].assign(id, { add: [assignee], remove: assignees.slice(0, 1) }),
    ],
  ]
}

export const issueIntents = (issue: Issue, choose: Choose): Intent[] => {
  const [{ id, title, state }, comment, active] = [issue, choose(liveIn(issue.thread)), choose([true, false])]
  const embeds = issue.thread.comments[comment]?.edits.at(-1)?.embeds
  return [
    ...setIntents("issues", issue),
    [
      { type: "edit", title: `T${title.length}` },
      ({ issues }) => issues.edit(id, { title: `T${title.length}` }),
    ],
    state.status === "open"
      ? [
          { type: "lifecycle", state: { status: "closed", reason: "solved" } },
          ({ issues }) => issues.close(id, { reason: "solved" }),
        ]
      : [{ type: "lifecycle", state: { status: "open" } }, ({ issues }) => issues.reopen(id)],
    [{ type: "comment", body, replyTo: id }, ({ issues }) => issues.comment(id, { body })],
    [
      { type: "comment", body, replyTo: comment },
      ({ issues }) => issues.comment(id, { body, replyTo: comment }),
    ],
    [
      { type: "comment.edit", id: comment, body, embeds },
      ({ issues }) => issues.editComment(id, comment, { body }),
    ],
    [{ type: "comment.redact", id: comment }, ({ issues }) => issues.redactComment(id, comment)],
    [
      { type: "comment.react", id: comment, reaction: emoji, active },
      ({ issues }) => issues.react(id, { emoji, to: comment, active }),
    ],
  ]
}

/** `place` names the revision or the review whose thread it is. */
const threadIntents = (
  id: string,
  place: { revision: string } | { review: string },
  thread: Thread,
  choose: Choose,
): Intent[] => {
  const [type, comment] = [
    `${Object.keys(place).join()}.comment`,
    choose(liveIn(thread)) as string | undefined,
  ]
  const location = {
    commit: code.left,
    path: "a",
    new: { type: "lines", range: { start: 2, end: 2 } },
  } as const
  const added: Intent = [
    { type, ...place, body, location },
    ({ patches }) => patches.comment(id, { ...place, body, location }),
  ]
  if (comment === undefined) return [added]
  const [about, embeds] = [{ ...place, comment }, thread.comments[comment]?.edits.at(-1)?.embeds]
  const mark = thread.comments[comment]?.resolved ? "unresolve" : "resolve"
  return [
    added,
    [
      { type, ...place, body, replyTo: comment, reply_to: comment },
      ({ patches }) => patches.comment(id, { body, replyTo: comment }),
    ],
    [
      { type: `${type}.edit`, ...about, body, embeds },
      ({ patches }) => patches.editComment(id, comment, { body }),
    ],
    [{ type: `${type}.redact`, ...about }, ({ patches }) => patches.redactComment(id, comment)],
    [
      { type: `${type}.react`, ...about, reaction: emoji, active: true },
      ({ patches }) => patches.react(id, { emoji, to: comment }),
    ],
    ...("review" in place
      ? [
          [
            { type: `${type}.${mark}`, ...about },
            ({ patches }) => patches[mark](id, comment),
          ] satisfies Intent,
        ]
      : []),
  ]
}

export const patchIntents = (patch: Patch, choose: Choose): Intent[] => {
  const { id, title, target, state } = patch
  const {
    id: revision,
    discussion,
    reviews,
  } = choose(Object.values(patch.revisions).filter((it) => it !== null))
  const status = choose((["open", "draft", "archived"] as const).filter((it) => it !== state.status))
  const [verdict, reacting] = [choose(["accept", "reject"] as const), { reaction: emoji, active: true }]
  return [
    ...setIntents("patches", patch),
    ...threadIntents(id, { revision }, discussion, choose),
    [
      { type: "edit", title: `T${title.length}`, target },
      ({ patches }) => patches.edit(id, { title: `T${title.length}` }),
    ],
    [{ type: "lifecycle", state: { status } }, ({ patches }) => patches.setState(id, status)],
    [{ type: "revision.redact", revision }, ({ patches }) => patches.redactRevision(id, revision)],
    [
      { type: "revision.react", revision, ...reacting },
      ({ patches }) => patches.react(id, { emoji, to: revision }),
    ],
    [
      { type: "review", revision, verdict, summary: body },
      ({ patches }) => patches.review(id, { revision, verdict, summary: body }),
    ],
    ...Object.values(reviews).flatMap(({ id: review, comments, labels }): Intent[] => [
      ...threadIntents(id, { review }, comments, choose),
      [{ type: "review.redact", review }, ({ patches }) => patches.redactReview(id, review)],
      [
        { type: "review.react", review, ...reacting },
        ({ patches }) => patches.react(id, { emoji, to: review }),
      ],
      [
        { type: "review.edit.v2", review, verdict, summary: body, labels },
        ({ patches }) => patches.editReview(id, review, { verdict, summary: body, embeds: [] }),
      ],
    ]),
  ]
}

export const identityIntents = ({ revisions }: Identity, choose: Choose, self: Person): Intent[] => {
  const all = Object.values(revisions)
  const { id: revision, blob } = choose([...all.filter(({ state }) => state === "active"), choose(all)])
  const signature = signatureOf(self, blob as never)
  return [
    [
      { type: "revision.accept", revision, signature },
      ({ identity }) => identity.accept(revision, { force: true }),
    ],
    [{ type: "revision.reject", revision }, ({ identity }) => identity.reject(revision)],
    [{ type: "revision.redact", revision }, ({ identity }) => identity.redact(revision)],
    [
      { type: "RevisionEdit", revision, title: body },
      ({ identity }) => identity.edit(revision, { title: body }),
    ],
  ]
}
