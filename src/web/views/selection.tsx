/** Does one thing to several rows of a list. */
import type { VNode } from "preact"
import { counted, words } from "../data/format.ts"
import { write } from "../data/notices.ts"
import { Button, Dialog, type Values } from "../parts/controls.tsx"
import { FieldError } from "../parts/form-state.ts"
import { LabelPicker, PeoplePicker } from "../parts/picker.tsx"

interface Props {
  readonly repo: string
  readonly kind: "issues" | "patches"
  readonly status: string
  readonly ids: readonly string[]
  readonly onDone: () => void
}

export const Selection = ({ repo, kind, status, ids, onDone }: Props): VNode => {
  const path = `projects/${repo}/${kind}`
  const some = counted(ids.length, kind === "issues" ? "issue" : "patch", kind)
  const toEach = (method: string, route: string, body?: object) =>
    Promise.all(ids.map((id) => write(method, `${path}/${id}/${route}`, body))).then(onDone)
  const label = ({ add, remove }: Values) => {
    if (!add && !remove) throw new FieldError("add", "Name a label to add, or one to remove.")
    return toEach("PATCH", "labels", { add: words(add), remove: words(remove) })
  }
  return (
    <div class="selection actions" role="group" aria-label="Selection">
      <strong>{some} selected</strong>
      <Dialog
        opener="Set labels"
        title={`Label ${some}`}
        draft={`${path} labels`}
        action="Save"
        submit={label}
      >
        <LabelPicker name="add" label="Add" path={path} />
        <LabelPicker name="remove" label="Remove" path={path} />
      </Dialog>
      <Dialog
        opener="Assign"
        title={`Assign ${some}`}
        draft={`${path} assignees`}
        action="Save"
        submit={({ add }) => toEach("PATCH", "assignees", { add: words(add) })}
      >
        <PeoplePicker name="add" label="Assignees to add" repo={repo} isMany isRequired />
      </Dialog>
      {kind === "issues" && (
        <Button run={() => toEach("POST", status === "open" ? "close" : "reopen")}>
          {status === "open" ? "Close" : "Reopen"}
        </Button>
      )}
      <Button look="quiet" run={onDone}>
        Select none
      </Button>
    </div>
  )
}
