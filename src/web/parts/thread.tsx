/** The discussion of an issue or a patch. */
import type { ComponentChildren, VNode } from "preact"
import type { Comment, Reaction } from "../../api/discussion.ts"
import type { Capabilities, CommentCapabilities } from "../../api/transactions.ts"
import { attachmentAt, download } from "../data/api.ts"
import { useSession } from "../data/live.ts"
import { write } from "../data/notices.ts"
import { Attach, embedsOf } from "./attach.tsx"
import { Button, Dialog, Form, type Submission, type Values } from "./controls.tsx"
import { Icon } from "./icon.tsx"
import { type Parent, Time } from "./layout.tsx"
import { Markdown } from "./markdown.tsx"
import { MarkdownField } from "./markdown-field.tsx"
import { Person } from "./names.tsx"
import { UnsettledBadge } from "./progress.tsx"

/** An issue or a patch, and its place in the API. */
export interface Subject extends Capabilities {
  readonly repo: string
  readonly path: string
  readonly commentCapabilities: CommentCapabilities
}

export const rightsOver = ({ commentCapabilities }: Subject, { id }: Comment): CommentCapabilities[string] =>
  commentCapabilities[id] ?? { allowed: [], pending: [] }

const usualEmoji = ["👍", "👎", "🎉", "🚀", "👀", "🙏"]

const Reactions = ({
  subject,
  to,
  reactions,
}: {
  subject: Subject
  to: string
  reactions: readonly Reaction[]
}) => {
  const { did } = useSession()
  const isOwn = (emoji: string) =>
    reactions.some((other) => other.emoji === emoji && other.authors.includes(did))
  const toggle = (emoji: string) =>
    write("POST", `${subject.path}/reactions`, { emoji, to, active: !isOwn(emoji) })
  const mayReact = subject.allowed.includes("react")
  return (
    <>
      {reactions.map(({ emoji, authors }) =>
        mayReact ? (
          <Button key={emoji} look={isOwn(emoji) ? "reaction own" : "reaction"} run={() => toggle(emoji)}>
            {emoji} {authors.length}
          </Button>
        ) : (
          <span key={emoji} class="badge plain">
            {emoji} {authors.length}
          </span>
        ),
      )}
      {mayReact && (
        <details
          class="picker"
          onClick={({ target, currentTarget }) => {
            if (!(target instanceof HTMLButtonElement)) return
            currentTarget.open = false
            currentTarget.querySelector("summary")?.focus()
          }}
        >
          <summary>React</summary>
          {usualEmoji.map((emoji) => (
            <Button key={emoji} look="quiet" run={() => toggle(emoji)}>
              {emoji}
            </Button>
          ))}
        </details>
      )}
    </>
  )
}

export type PostContent = Pick<Comment, "id" | "author" | "createdAt" | "body" | "edits" | "reactions">

/** A delegate may edit anyone's words, which must not then pass for the author's own. */
const Edited = ({ author, edits }: PostContent) => {
  const last = edits.slice(1).at(-1)
  if (last === undefined) return null
  return last.author === author ? (
    <span>· edited</span>
  ) : (
    <span class="meta">
      · edited by <Person id={last.author} />
    </span>
  )
}

interface PostProps extends Parent {
  readonly subject: Subject
  readonly content: PostContent
  readonly verb?: ComponentChildren
}

/** Anything that someone wrote. Its children are the buttons under it. */
export const Post = ({ subject, content, verb = "commented", children }: PostProps): VNode => (
  <article class="card post">
    <header class="meta">
      <Person id={content.author} /> {verb} <Time ms={content.createdAt} />
      <Edited {...content} />
      <UnsettledBadge
        transactions={subject.transactions.filter(({ messages }) =>
          messages.some((message) => message.kind === "operation" && message.operation === content.id),
        )}
      />
    </header>
    {content.body && (
      <Markdown text={content.body} repo={subject.repo} embeds={content.edits.at(-1)?.embeds} />
    )}
    <footer class="actions">
      {content.edits.at(-1)?.embeds.map(({ name, content }) => (
        <Button key={name} look="reaction" run={() => download(attachmentAt(subject.repo, content), name)}>
          <Icon name="file" /> <bdi>{name}</bdi>
        </Button>
      ))}
      <Reactions subject={subject} to={content.id} reactions={content.reactions} />
      {children}
    </footer>
  </article>
)

const commentOn = (subject: Subject, terms?: object) => async (values: Values, submission: Submission) =>
  write("POST", `${subject.path}/comments`, {
    ...terms,
    body: values.body,
    embeds: await embedsOf(values, submission),
  })

const CommentPost = ({ subject, comment }: { readonly subject: Subject; readonly comment: Comment }) => {
  const [own, rights] = [`${subject.path}/comments/${comment.id}`, rightsOver(subject, comment)]
  return (
    <Post subject={subject} content={comment}>
      <Dialog
        opener="Reply"
        look="quiet"
        title="Reply"
        action="Send reply"
        draft={`${own} reply`}
        needs={[subject, "comment"]}
        submit={commentOn(subject, { replyTo: comment.id })}
      >
        <MarkdownField repo={subject.repo} name="body" label="Your reply" rows={5} isRequired />
        <Attach />
      </Dialog>
      <Dialog
        opener="Edit"
        label="Edit comment"
        look="quiet"
        title="Edit comment"
        draft={`${own} edit`}
        action="Save"
        needs={[rights, "edit"]}
        submit={({ body }) => write("PATCH", own, { body })}
      >
        <MarkdownField
          repo={subject.repo}
          embeds={comment.embeds}
          name="body"
          label="Text"
          value={comment.body}
          rows={7}
          isRequired
        />
      </Dialog>
      <Dialog
        opener="Redact"
        look="quiet"
        title="Redact this comment?"
        action="Redact"
        needs={[rights, "redact"]}
        submit={() => write("DELETE", own)}
      >
        <p>It will no longer be shown. Nodes that have it keep it in their history.</p>
      </Dialog>
    </Post>
  )
}

interface ThreadProps {
  readonly subject: Subject
  readonly comments: readonly Comment[]
}

/** Replies follow the comment that began their thread, one step in. */
export const Thread = ({ subject, comments }: ThreadProps): VNode => {
  const threads = new Map<string, Comment[]>()
  for (const comment of comments) {
    const thread = threads.get(comment.replyTo ?? "") ?? []
    threads.set(comment.id, thread)
    thread.push(comment)
  }
  return (
    <>
      {[...new Set(threads.values())].flatMap((thread) =>
        thread.map((comment, index) => (
          <div key={comment.id} class={index > 0 ? "reply" : undefined}>
            <CommentPost subject={subject} comment={comment} />
          </div>
        )),
      )}
    </>
  )
}

/** `terms` go with the comment. */
export const Composer = ({
  subject,
  terms,
}: {
  readonly subject: Subject
  readonly terms?: object
}): VNode | null => {
  if (!subject.allowed.includes("comment")) return null
  return (
    <div class="card padded">
      <Form
        action="Comment"
        draft={`${subject.path} comment`}
        submit={commentOn(subject, terms)}
        beside={<Attach />}
      >
        <MarkdownField repo={subject.repo} name="body" label="Add a comment" rows={3} isRequired />
      </Form>
    </div>
  )
}
