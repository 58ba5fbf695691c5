/** Buttons and forms. Each that needs a right follows `allowed` and `pending`. */
import type { ComponentChildren, VNode } from "preact"
import { useLayoutEffect, useRef, useState } from "preact/hooks"
import type { Capabilities } from "../../api/transactions.ts"
import { useDrafts, type Values } from "../data/drafts.ts"
import { notify } from "../data/notices.ts"
import {
  checkFields,
  type Fault,
  faultOf,
  type FieldState,
  filesOf,
  FormContext,
  useField,
  valuesOf,
} from "./form-state.ts"
import { type Parent, Sentence } from "./layout.tsx"

export type { Values }

interface ButtonProps extends Parent {
  readonly run: () => unknown
  readonly look?: string
  readonly label?: string
  readonly needs?: readonly [Omit<Capabilities, "transactions">, right: string]
}

export const Button = ({ run, look, label, needs, children }: ButtonProps): VNode | null => {
  const [isBusy, setBusy] = useState(false)
  if (needs && !needs[0].allowed.includes(needs[1])) {
    if (!needs[0].pending.includes(needs[1])) return null
    return (
      <button type="button" class={look} aria-label={label && `${label} after the vote`} disabled>
        {children} <small>after the vote</small>
      </button>
    )
  }
  const press = async () => {
    setBusy(true)
    await Promise.resolve().then(run).catch(notify)
    setBusy(false)
  }
  // Not `disabled` while busy, which would drop the keyboard's focus.
  return (
    <button
      type="button"
      class={look}
      aria-label={label}
      aria-busy={isBusy}
      onClick={() => void (isBusy || press())}
    >
      {children}
    </button>
  )
}

export interface Submission {
  readonly files: readonly File[]
  /** The values that the form opened with. Sending only what differs keeps what others have changed meanwhile. */
  readonly before: Values
}

export const changedIn = (values: Values, before: Values): Values =>
  Object.fromEntries(Object.entries(values).filter(([name, value]) => value !== before[name]))

/** For a field that lists the members of a set. */
export const setChange = (
  text: string | undefined,
  before: string | undefined,
): { add: string[]; remove: string[] } => {
  const [wanted = [], had = []] = [text, before].map((list) => list?.split(/\s+/).filter(Boolean))
  return {
    add: wanted.filter((one) => !had.includes(one)),
    remove: had.filter((one) => !wanted.includes(one)),
  }
}

interface FormProps extends Parent {
  /** Without one, the form cannot be sent. */
  readonly action: string | undefined
  readonly submit: (values: Values, more: Submission) => Promise<unknown>
  /** The key that what is typed is kept under until it is sent, such as `${subject.path} reply ${comment.id}`. */
  readonly draft?: string | undefined
  readonly onClose?: () => void
  readonly beside?: ComponentChildren
}

const focusIn = (form: HTMLElement | null, within = "") =>
  form?.querySelector<HTMLElement>(`${within} :is(input:not([type=hidden]), textarea)`)?.focus()

const FormBody = ({
  action,
  submit,
  draft,
  onClose,
  onDone,
  isFocused,
  beside,
  children,
}: FormProps & { readonly onDone: () => void; readonly isFocused: boolean }) => {
  const [{ isBusy, fault }, setState] = useState<{ isBusy?: boolean; fault?: Fault }>({})
  const drafts = useDrafts()
  const element = useRef<HTMLFormElement>(null)
  const before = useRef<Values | undefined>(undefined)
  const [restored] = useState(() => (draft === undefined ? undefined : drafts.get(draft)))
  useLayoutEffect(() => {
    if (element.current) before.current = { ...valuesOf(element.current), ...restored?.before }
  }, [])
  useLayoutEffect(() => {
    if (isFocused) focusIn(element.current)
  }, [])
  useLayoutEffect(() => {
    if (fault?.field) focusIn(element.current, `[data-field="${fault.field}"]`)
  }, [fault])

  const saveDraft = (form: HTMLFormElement) => {
    if (draft === undefined || before.current === undefined) return
    const values = changedIn(valuesOf(form), before.current)
    const had = Object.keys(values).map((name) => [name, before.current?.[name] ?? ""] as const)
    drafts.set(draft, had.length > 0 ? { values, before: Object.fromEntries(had) } : undefined)
  }
  const finish = () => {
    if (draft !== undefined) drafts.set(draft)
    onDone()
  }
  const send = async (form: HTMLFormElement) => {
    setState({ isBusy: true })
    try {
      checkFields(form)
      await submit(valuesOf(form), { files: filesOf(form), before: before.current ?? {} })
      finish()
      onClose?.()
    } catch (failure) {
      setState({ fault: faultOf(failure, form) })
    }
  }
  return (
    <form
      ref={element}
      noValidate
      onInput={({ currentTarget }) => {
        saveDraft(currentTarget)
        if (fault?.field) setState({})
      }}
      onSubmit={(event) => {
        event.preventDefault()
        if (action && !isBusy) void send(event.currentTarget)
      }}
      onKeyDown={(event) =>
        event.key === "Enter" && (event.ctrlKey || event.metaKey) && event.currentTarget.requestSubmit()
      }
    >
      <FormContext.Provider value={{ draft, drafted: restored?.values ?? {}, fault }}>
        {children}
        {fault && !fault.field && (
          <p class="alert bad" role="alert">
            <Sentence text={fault.message} />
          </p>
        )}
        <div class="actions end">
          {beside}
          {draft !== undefined && drafts.keys().includes(draft) && (
            <button type="button" class="quiet" onClick={finish}>
              Discard draft
            </button>
          )}
          {onClose && (
            <button type="button" onClick={onClose}>
              Cancel
            </button>
          )}
          {action && (
            <button class="primary" aria-busy={isBusy}>
              {action}
            </button>
          )}
        </div>
      </FormContext.Provider>
    </form>
  )
}

/** What was typed stays until the node has taken it, or the user discards it. Then the form starts afresh. */
export const Form = (props: FormProps): VNode => {
  const [round, setRound] = useState(0)
  // It takes up what another tab has typed, or its next letter would overwrite that.
  const changes = useDrafts().changesElsewhere(props.draft ?? "")
  return (
    <FormBody
      {...props}
      key={`${round} ${changes} ${props.draft}`}
      isFocused={round > 0 || props.onClose !== undefined}
      onDone={() => setRound(round + 1)}
    />
  )
}

export interface FieldProps {
  readonly name: string
  readonly label: string
  readonly value?: string | number
  readonly hint?: string
  readonly rows?: number
  readonly isRequired?: boolean
}

export const Problem = ({ state: { error, aria } }: { readonly state: FieldState }): VNode => (
  <p id={aria["aria-describedby"]} class="problem" role="alert" hidden={!error}>
    <Sentence text={error ?? ""} />
  </p>
)

/** The label over an input, and the error under it. With a `refusal`, the form is not sent and says that. */
export const FieldFrame = ({
  name,
  label,
  isRequired,
  state,
  refusal,
  children,
}: Parent &
  Omit<FieldProps, "value"> & {
    readonly state: FieldState
    readonly refusal?: string | undefined
  }): VNode => (
  <div
    class="field"
    data-field={name}
    data-refusal={refusal}
    data-missing={isRequired ? "Fill this in." : undefined}
  >
    <label for={state.aria.id}>{label}</label>
    {children}
    <Problem state={state} />
  </div>
)

export const Field = ({ value = "", ...field }: FieldProps): VNode => {
  const state = useField(field.name, String(value))
  const { name, hint, rows, isRequired } = field
  const shared = { ...state.aria, name, defaultValue: state.initial, placeholder: hint, required: isRequired }
  return (
    <FieldFrame {...field} state={state}>
      {rows ? <textarea rows={rows} {...shared} /> : <input autocomplete="off" {...shared} />}
    </FieldFrame>
  )
}

interface ChoiceProps extends Pick<FieldProps, "name" | "label"> {
  readonly options: Readonly<Record<string, string>>
  /** The default is the first option. With `null`, none is chosen at first. */
  readonly value?: string | null
}

export const Choice = ({ name, label, options, value = Object.keys(options)[0] }: ChoiceProps): VNode => {
  const state = useField(name, value ?? "none of them")
  return (
    <fieldset data-field={name} aria-describedby={state.aria["aria-describedby"]}>
      <legend>{label}</legend>
      {Object.entries(options).map(([option, text]) => (
        <label key={option}>
          <input type="radio" name={name} value={option} defaultChecked={option === state.initial} /> {text}
        </label>
      ))}
      <Problem state={state} />
    </fieldset>
  )
}

interface DialogProps extends Omit<ButtonProps, "run">, Pick<FormProps, "action" | "submit" | "draft"> {
  readonly opener: ComponentChildren
  readonly title: string
}

/** A button that opens a form over the page. Its draft goes by the view and the title, unless it is given a key. */
export const Dialog = ({
  opener,
  title,
  action,
  submit,
  draft = `${location.pathname} ${title}`,
  children,
  ...button
}: DialogProps): VNode => {
  const [isOpen, setOpen] = useState(false)
  const element = useRef<HTMLDialogElement>(null)
  const look = `${button.look ?? ""} ${useDrafts().keys().includes(draft) ? "drafted" : ""}`
  useLayoutEffect(() => {
    element.current?.showModal()
    focusIn(element.current)
  }, [isOpen])
  return (
    <>
      <Button {...button} look={look} run={() => setOpen(true)}>
        {opener}
      </Button>
      {isOpen && (
        <dialog ref={element} aria-label={title} onClose={() => setOpen(false)}>
          <h2>{title}</h2>
          <Form action={action} submit={submit} draft={draft} onClose={() => element.current?.close()}>
            {children}
          </Form>
        </dialog>
      )}
    </>
  )
}
