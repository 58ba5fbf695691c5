/** The revisions of an identity, each with what it changes and how its vote stands. */
import type { VNode } from "preact"
import type { Doc } from "../../api/document.ts"
import type { RefUpset } from "../../api/identity.ts"
import type { IdentityResource, RevisionResource } from "../../http/resources.ts"
import { get } from "../data/api.ts"
import { counted, shortOid } from "../data/format.ts"
import { refresh, useLive } from "../data/live.ts"
import { write } from "../data/notices.ts"
import { Button, Dialog } from "../parts/controls.tsx"
import { VisibleText } from "../parts/diff-rows.tsx"
import { Icon } from "../parts/icon.tsx"
import { Status, Time, toneOf } from "../parts/layout.tsx"
import { Markdown } from "../parts/markdown.tsx"
import { Person } from "../parts/names.tsx"
import { Meter, UnsettledBadge } from "../parts/progress.tsx"
import { Upsets } from "../parts/upsets.tsx"

/** Every value of a document, as its path and its JSON. Voters must see all of a change, whatever the payload. */
const factsOf = (value: unknown, path: string): string[] => {
  if (Array.isArray(value)) return value.map((item) => `${path}: ${JSON.stringify(item)}`)
  if (typeof value !== "object" || value === null || Object.keys(value).length === 0)
    return [`${path}: ${JSON.stringify(value)}`]
  return Object.entries(value).flatMap(([key, item]) => factsOf(item, path === "" ? key : `${path} › ${key}`))
}

const Changes = ({ before, after }: { readonly before: Doc; readonly after: Doc }) => {
  const [old, next] = [new Set(factsOf(before, "")), new Set(factsOf(after, ""))]
  const rows = (type: string, facts: Set<string>, others: Set<string>) =>
    [...facts]
      .filter((fact) => !others.has(fact))
      .map((fact) => {
        const did = /^[^"]*: "(did:key:z6Mk\w{44})"$/.exec(fact)?.[1]
        return (
          <div key={type + fact} class={`line fact ${type}`}>
            <code>
              <VisibleText text={fact} />
            </code>
            {did && <Person id={did} />}
          </div>
        )
      })
  return (
    <div class="facts">
      {rows("deletion", old, next)}
      {rows("addition", next, old)}
    </div>
  )
}

interface Props {
  readonly repo: string
  readonly revision: RevisionResource
  readonly revisions: readonly RevisionResource[]
}

const whyRejected = ({ revision: { state, parent, verdicts, votesNeeded }, revisions }: Props) => {
  const titleOf = (wanted: string | null) => `“${revisions.find(({ id }) => id === wanted)?.title ?? ""}”`
  if (state.status !== "rejected") return undefined
  if (state.cause === "parent") return `It builds on ${titleOf(parent)}, which was rejected.`
  if (state.cause === "sibling")
    return `${titleOf(state.sibling)} was adopted first, and this does not build on it. If it is still wanted, propose it again.`
  const against = verdicts.filter(({ verdict }) => verdict === "reject").length
  return `${counted(against, "delegate")} voted against it, so it could no longer get ${counted(votesNeeded, "vote")}.`
}

/** A vote cannot be taken back, so it is cast only on the warnings that were in view. */
const Accept = ({ repo, revision, upsets }: Props & { readonly upsets: readonly RefUpset[] }) => {
  const path = `projects/${repo}/identity/revisions/${revision.id}`
  const accept = async () => {
    if (JSON.stringify(await get(`${path}/preview`)) === JSON.stringify(upsets))
      return write("POST", `${path}/accept`, { force: upsets.length > 0 })
    refresh()
    throw new Error(
      "You have not voted yet: what this would do to a branch has changed. Read it again first.",
    )
  }
  return upsets.length === 0 ? (
    <Button look="primary" needs={[revision, "accept"]} run={accept}>
      Accept
    </Button>
  ) : (
    <Dialog
      opener="Accept"
      title={`Accept “${revision.title}”?`}
      action="Accept anyway"
      needs={[revision, "accept"]}
      submit={accept}
    >
      <Upsets repo={repo} upsets={upsets} />
    </Dialog>
  )
}

const Revision = (props: Props) => {
  const { repo, revision, revisions } = props
  const { id, state, verdicts, votesNeeded } = revision
  const path = `projects/${repo}/identity/revisions/${id}`
  const parent = revisions.find((other) => other.id === revision.parent)
  const upsets = useLive<RefUpset[]>(state.status === "active" ? `${path}/preview` : undefined).value ?? []
  const cast = verdicts.filter(({ verdict }) => verdict === "accept").length
  return (
    <article class="card post" aria-label={revision.title}>
      <header class="spread">
        <div>
          <h3 class="title">{revision.title}</h3>
          <div class="meta">
            <code>{shortOid(id)}</code> <Person id={revision.author} /> proposed{" "}
            <Time ms={revision.createdAt} />
          </div>
        </div>
        <div class="wrap">
          <UnsettledBadge transactions={revision.transactions} />
          <Status status={state.status} />
        </div>
      </header>
      {revision.description && <Markdown text={revision.description} repo={repo} />}
      {parent && <Changes before={parent.doc} after={revision.doc} />}
      <Upsets repo={repo} upsets={upsets} />
      {state.status === "rejected" && <p class="alert plain">{whyRejected(props)}</p>}
      {parent && (
        <footer class="spread">
          <div class="wrap roomy">
            <Meter
              value={cast}
              max={votesNeeded}
              text={`${cast} of ${counted(votesNeeded, "vote")}`}
              tone={toneOf(state.status)}
            />
            {verdicts.map(({ delegate, verdict }) => (
              <span key={delegate} class="meta">
                <Icon name={verdict === "accept" ? "done" : "failed"} tone={toneOf(`${verdict}ed`)} />{" "}
                <Person id={delegate} /> {verdict}ed
              </span>
            ))}
          </div>
          <div class="actions">
            <Button needs={[revision, "redact"]} run={() => write("DELETE", path)}>
              Withdraw
            </Button>
            <Button needs={[revision, "reject"]} run={() => write("POST", `${path}/reject`)}>
              Reject
            </Button>
            <Accept {...props} upsets={upsets} />
          </div>
        </footer>
      )}
    </article>
  )
}

export const Revisions = ({
  repo,
  identity: { revisions },
}: {
  readonly repo: string
  readonly identity: IdentityResource
}): VNode => (
  <div class="stack">
    {revisions.toReversed().map((revision) => (
      <Revision key={revision.id} repo={repo} revision={revision} revisions={revisions} />
    ))}
  </div>
)
