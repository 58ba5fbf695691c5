/** What the views of issues and of patches share around their discussions. */
import type { VNode } from "preact"
import type { IssueItem, PatchItem, ProjectResource } from "../../http/resources.ts"
import { capitalised, counted, shortOid } from "../data/format.ts"
import { useLive } from "../data/live.ts"
import { write } from "../data/notices.ts"
import { navigate, useParameter, useTitle } from "../data/router.ts"
import { changedIn, Dialog, Field, setChange, type Submission, type Values } from "./controls.tsx"
import { Icon } from "./icon.tsx"
import { Empty, List, type Parent, Section, Status, Tabs, Time, toneOf } from "./layout.tsx"
import { Person } from "./names.tsx"
import { Receipts, Unsettled } from "./progress.tsx"
import { SearchBox } from "./search-box.tsx"
import type { Subject } from "./thread.tsx"

type Item = IssueItem | PatchItem

const iconOf = (item: Item) => ("latest" in item ? "patch" : item.state.status === "open" ? "issue" : "done")

const Labels = ({ labels }: Pick<Item, "labels">) => (
  <>
    {labels.map((label) => (
      <bdi key={label} class="label">
        {label}
      </bdi>
    ))}
  </>
)

/** Its children are the buttons above the list. */
export const Listing = ({
  project,
  kind,
  children,
}: Parent & { readonly project: ProjectResource; readonly kind: "issues" | "patches" }): VNode => {
  const [status, path] = [useParameter("status") ?? "open", `projects/${project.id}/${kind}`]
  useTitle(capitalised(kind), project.name)
  const text = useParameter("text") ?? ""
  const search = text.trim() && `text=${encodeURIComponent(text)}`
  const addressOf = (name: string, words: string) =>
    `/${path}?${new URLSearchParams({ status: name, ...(words && { text: words }) }).toString()}`
  const found = useLive<Record<string, number>>(search ? `${path}/counts?${search}` : undefined).value
  const tabs = Object.entries(project[kind]).map(([name, all]) => {
    const count = search ? found?.[name] : all
    return { href: addressOf(name, text), label: capitalised(name), count, isCurrent: name === status }
  })
  return (
    <div class="stack">
      <div class="spread">
        <Tabs label="Status" tabs={tabs} />
        <div class="actions">
          <SearchBox
            label={`Search ${kind}`}
            text={text}
            onSearch={(words) => navigate(addressOf(status, words))}
          />
          {children}
        </div>
      </div>
      <List<Item>
        path={`${path}?mode=recent&status=${encodeURIComponent(status)}&${search}`}
        empty={
          <Empty
            icon={kind === "issues" ? "issue" : "patch"}
            title={`No ${status} ${kind}${search && " have these words"}`}
          >
            {kind === "patches" && !search && (
              <>
                Open one with <code>git push rad HEAD:refs/patches</code>.
              </>
            )}
          </Empty>
        }
      >
        {(item) => (
          <>
            <Icon name={iconOf(item)} tone={toneOf(item.state.status)} />
            <div class="grow">
              <div class="wrap">
                <a class="title" href={`/${path}/${item.id}`}>
                  {item.title || "Untitled"}
                </a>
                <Labels labels={item.labels} />
              </div>
              <div class="meta">
                <code>{shortOid(item.id)}</code> <Person id={item.author} /> opened{" "}
                <Time ms={item.createdAt} />
              </div>
            </div>
            <Unsettled transactions={item.transactions} />
            {item.commentCount > 0 && (
              <span class="meta" title={counted(item.commentCount, "comment")}>
                <Icon name="comment" /> {item.commentCount}
              </span>
            )}
          </>
        )}
      </List>
    </div>
  )
}

interface TopicProps extends Parent {
  readonly subject: Subject
  readonly item: Item & { readonly description: string }
}

/** The title of an issue or a patch. Its children are more buttons. */
export const Topic = ({ subject, item, children }: TopicProps): VNode => {
  useTitle(item.title)
  const edit = async (values: Values, { before }: Submission) => {
    const change = changedIn(values, before)
    if (Object.keys(change).length > 0) await write("PATCH", subject.path, change)
  }
  return (
    <div class="heading">
      <div>
        <h2>{item.title || "Untitled"}</h2>
        <div class="meta">
          <Status
            status={"reason" in item.state && item.state.reason === "solved" ? "solved" : item.state.status}
            icon={iconOf(item)}
          />
          <code>{shortOid(item.id)}</code> <Person id={item.author} /> opened <Time ms={item.createdAt} />
        </div>
      </div>
      <div class="actions">
        <Dialog opener="Edit" title="Edit" action="Save" needs={[subject, "edit"]} submit={edit}>
          <Field name="title" label="Title" value={item.title} isRequired />
          <Field name="description" label="Description" value={item.description} rows={9} />
        </Dialog>
        {children}
      </div>
    </div>
  )
}

const SetEditor = ({
  subject,
  item,
  name,
  right,
  hint,
}: TopicProps & { name: "labels" | "assignees"; right: string; hint: string }) => {
  const submit = async ({ wanted }: Values, { before }: Submission) => {
    if (wanted !== before.wanted)
      await write("PATCH", `${subject.path}/${name}`, setChange(wanted, before.wanted))
  }
  return (
    <Dialog
      opener="Change"
      label={`Change ${name}`}
      look="quiet corner"
      title={`Change ${name}`}
      action="Save"
      needs={[subject, right]}
      submit={submit}
    >
      <Field name="wanted" label={capitalised(name)} value={item[name].join(" ")} hint={hint} />
    </Dialog>
  )
}

export const Sidebar = ({ subject, item, children }: TopicProps): VNode => (
  <div class="sidebar">
    {children}
    <Section title="Labels">
      <SetEditor subject={subject} item={item} name="labels" right="label" hint="With spaces between them" />
      <div class="wrap">
        {item.labels.length > 0 ? <Labels labels={item.labels} /> : <span class="muted">None</span>}
      </div>
    </Section>
    <Section title="Assignees">
      <SetEditor subject={subject} item={item} name="assignees" right="assign" hint="did:key:z6Mk…" />
      <div class="wrap">
        {item.assignees.length > 0 ? (
          item.assignees.map((did) => <Person key={did} id={did} />)
        ) : (
          <span class="muted">Nobody</span>
        )}
      </div>
    </Section>
    <Receipts transactions={subject.transactions} />
  </div>
)
