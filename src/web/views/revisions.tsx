/** The revisions of an identity, each with what it changes and how its vote stands. */
import type { VNode } from "preact"
import type { Doc } from "../../api/document.ts"
import type { IdentityResource, RevisionResource } from "../../http/resources.ts"
import { counted, shortOid } from "../data/format.ts"
import { write } from "../data/notices.ts"
import { Button } from "../parts/controls.tsx"
import { Icon } from "../parts/icon.tsx"
import { Status, Time, toneOf } from "../parts/layout.tsx"
import { Markdown } from "../parts/markdown.tsx"
import { Person } from "../parts/names.tsx"
import { Meter, Unsettled } from "../parts/progress.tsx"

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
            <code>{fact}</code>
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

const Revision = ({
  repo,
  revision,
  parent,
}: {
  repo: string
  revision: RevisionResource
  parent: RevisionResource | undefined
}) => {
  const { id, state, verdicts, votesNeeded } = revision
  const path = `projects/${repo}/identity/revisions/${id}`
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
          <Unsettled transactions={revision.transactions} />
          <Status status={state.status} />
        </div>
      </header>
      {revision.description && <Markdown text={revision.description} repo={repo} />}
      {parent && <Changes before={parent.doc} after={revision.doc} />}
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
            <Button look="primary" needs={[revision, "accept"]} run={() => write("POST", `${path}/accept`)}>
              Accept
            </Button>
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
      <Revision
        key={revision.id}
        repo={repo}
        revision={revision}
        parent={revisions.find(({ id }) => id === revision.parent)}
      />
    ))}
  </div>
)
