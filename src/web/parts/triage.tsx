/** What the views of issues and of patches share around their discussions. */
import type { VNode } from "preact"
import type { IssueItem, PatchItem } from "../../http/resources.ts"
import { shortOid } from "../data/format.ts"
import { useSession } from "../data/live.ts"
import { write } from "../data/notices.ts"
import { useMarkRead } from "../data/mark-read.ts"
import { useTitle } from "../data/router.ts"
import { Button, changedIn, Dialog, Field, setChange, type Submission, type Values } from "./controls.tsx"
import type { IconName } from "./icon.tsx"
import { type Parent, Section, Status, Time } from "./layout.tsx"
import { Person } from "./names.tsx"
import { LabelPicker, PeoplePicker } from "./picker.tsx"
import { Receipts } from "./progress.tsx"
import type { Subject } from "./thread.tsx"

export type Item = IssueItem | PatchItem

export const iconOf = (item: Item): IconName =>
  "latest" in item ? "patch" : item.state.status === "open" ? "issue" : "done"

export const Labels = ({
  labels,
  addressOf,
}: Pick<Item, "labels"> & { readonly addressOf: (label: string) => string }): VNode => (
  <>
    {labels.map((label) => (
      <a key={label} class="label" href={addressOf(label)}>
        {label}
      </a>
    ))}
  </>
)

interface ItemProps extends Parent {
  readonly subject: Subject
  readonly item: Item & { readonly description: string }
}

/** The title of an issue or a patch. Its children are more buttons. */
export const ItemHeading = ({ subject, item, children }: ItemProps): VNode => {
  useTitle(item.title)
  useMarkRead(subject.repo, `object=${item.id}`)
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
        <Dialog
          opener="Edit"
          title="Edit"
          draft={`${subject.path} edit`}
          action="Save"
          needs={[subject, "edit"]}
          submit={edit}
        >
          <Field name="title" label="Title" value={item.title} isRequired />
          <Field name="description" label="Description" value={item.description} rows={9} />
        </Dialog>
        {children}
      </div>
    </div>
  )
}

interface SetEditorProps extends Parent {
  readonly subject: Subject
  readonly name: "labels" | "assignees"
  readonly right: string
}

const SetEditor = ({ subject, name, right, children }: SetEditorProps) => {
  const submit = async (values: Values, { before }: Submission) => {
    if (values[name] !== before[name])
      await write("PATCH", `${subject.path}/${name}`, setChange(values[name], before[name]))
  }
  return (
    <Dialog
      opener="Change"
      label={`Change ${name}`}
      look="quiet corner"
      title={`Change ${name}`}
      draft={`${subject.path} ${name}`}
      action="Save"
      needs={[subject, right]}
      submit={submit}
    >
      {children}
    </Dialog>
  )
}

export const Sidebar = ({ subject, item, children }: ItemProps): VNode => {
  const { did } = useSession()
  const list = subject.path.replace(/\/[^/]+$/, "")
  const isOwn = item.assignees.includes(did)
  return (
    <div class="sidebar">
      {children}
      <Section title="Labels">
        <SetEditor subject={subject} name="labels" right="label">
          <LabelPicker name="labels" label="Labels" value={item.labels} path={list} />
        </SetEditor>
        <div class="wrap">
          {item.labels.length === 0 && <span class="muted">None</span>}
          <Labels labels={item.labels} addressOf={(label) => `/${list}?label=${encodeURIComponent(label)}`} />
        </div>
      </Section>
      <Section title="Assignees">
        <SetEditor subject={subject} name="assignees" right="assign">
          <PeoplePicker
            name="assignees"
            label="Assignees"
            value={item.assignees}
            repo={subject.repo}
            isMany
          />
        </SetEditor>
        <div class="wrap">
          {item.assignees.length === 0 && <span class="muted">Nobody</span>}
          {item.assignees.map((assignee) => (
            <Person key={assignee} id={assignee} />
          ))}
          {subject.allowed.includes("assign") && (
            <Button
              look="quiet"
              run={() => write("PATCH", `${subject.path}/assignees`, { [isOwn ? "remove" : "add"]: [did] })}
            >
              {isOwn ? "Unassign me" : "Assign me"}
            </Button>
          )}
        </div>
      </Section>
      <Receipts transactions={subject.transactions} />
    </div>
  )
}
