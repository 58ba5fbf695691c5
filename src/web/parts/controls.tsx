/** Buttons and forms. Each that needs a right follows `allowed` and `pending`. */
import type { ComponentChildren, VNode } from "preact"
import { useEffect, useId, useLayoutEffect, useRef, useState } from "preact/hooks"
import type { Capabilities } from "../../api/transactions.ts"
import { words } from "../data/format.ts"
import { messageOf, notify } from "../data/notices.ts"
import type { Parent } from "./layout.tsx"

export type Values = Readonly<Record<string, string | undefined>>

interface ButtonProps extends Parent {
  readonly run: () => unknown
  readonly look?: string
  readonly label?: string
  readonly needs?: readonly [Capabilities, right: string]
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

const valuesOf = (form: HTMLFormElement): Values =>
  Object.fromEntries(
    [...new FormData(form)].filter((entry): entry is [string, string] => !(entry[1] instanceof File)),
  )

const filesOf = (form: HTMLFormElement): File[] =>
  [...new FormData(form).values()].filter(
    (value): value is File => value instanceof File && value.name !== "",
  )

export const changedIn = (values: Values, before: Values): Values =>
  Object.fromEntries(Object.entries(values).filter(([name, value]) => value !== before[name]))

/** For a field that lists the members of a set. */
export const setChange = (
  text: string | undefined,
  before: string | undefined,
): { add: string[]; remove: string[] } => {
  const [wanted, had] = [words(text), words(before)]
  return {
    add: wanted.filter((one) => !had.includes(one)),
    remove: had.filter((one) => !wanted.includes(one)),
  }
}

interface FormProps extends Parent {
  readonly action: string
  readonly submit: (values: Values, more: Submission) => Promise<unknown>
  readonly onClose?: () => void
  readonly beside?: ComponentChildren
}

/** What was typed stays until the node has taken it. */
export const Form = ({ action, submit, onClose, beside, children }: FormProps): VNode => {
  const [{ isBusy, error }, setState] = useState<{ isBusy?: boolean; error?: string }>({})
  const element = useRef<HTMLFormElement>(null)
  const before = useRef<Values>({})
  useLayoutEffect(() => void (before.current = element.current ? valuesOf(element.current) : {}), [])
  useEffect(() => {
    if (onClose) element.current?.querySelector<HTMLElement>("input, textarea")?.focus()
  }, [])
  const hand = async (form: HTMLFormElement) => {
    setState({ isBusy: true })
    try {
      await submit(valuesOf(form), { files: filesOf(form), before: before.current })
      form.reset()
      setState({})
      onClose?.()
    } catch (failure) {
      setState({ error: messageOf(failure) })
    }
  }
  return (
    <form
      ref={element}
      onSubmit={(event) => {
        event.preventDefault()
        if (!isBusy) void hand(event.currentTarget)
      }}
      onKeyDown={(event) =>
        event.key === "Enter" && (event.ctrlKey || event.metaKey) && event.currentTarget.requestSubmit()
      }
    >
      {children}
      {error && (
        <p class="alert bad" role="alert">
          {error}
        </p>
      )}
      <div class="actions end">
        {beside}
        {onClose && (
          <button type="button" onClick={onClose}>
            Cancel
          </button>
        )}
        <button class="primary" aria-busy={isBusy}>
          {action}
        </button>
      </div>
    </form>
  )
}

interface FieldProps {
  readonly name: string
  readonly label: string
  readonly value?: string | number
  readonly hint?: string
  readonly rows?: number
  readonly isRequired?: boolean
}

export const Field = ({ name, label, value = "", hint, rows, isRequired }: FieldProps): VNode => {
  // The first value is kept, so that a change from elsewhere does not replace what is being typed.
  const [[defaultValue], id] = [useState(String(value)), useId()]
  const shared = { id, name, defaultValue, placeholder: hint, required: isRequired }
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {rows ? <textarea rows={rows} {...shared} /> : <input autocomplete="off" {...shared} />}
    </div>
  )
}

interface ChoiceProps extends Pick<FieldProps, "name" | "label" | "value"> {
  readonly options: Readonly<Record<string, string>>
}

export const Choice = ({ name, label, options, value = Object.keys(options)[0] }: ChoiceProps): VNode => (
  <fieldset>
    <legend>{label}</legend>
    {Object.entries(options).map(([option, text]) => (
      <label key={option}>
        <input type="radio" name={name} value={option} defaultChecked={option === value} /> {text}
      </label>
    ))}
  </fieldset>
)

interface DialogProps extends Omit<ButtonProps, "run">, Pick<FormProps, "action" | "submit"> {
  readonly opener: ComponentChildren
  readonly title: string
}

/** A button that opens a form over the page. */
export const Dialog = ({ opener, title, action, submit, children, ...button }: DialogProps): VNode => {
  const [isOpen, setOpen] = useState(false)
  const element = useRef<HTMLDialogElement>(null)
  useEffect(() => element.current?.showModal(), [isOpen])
  return (
    <>
      <Button {...button} run={() => setOpen(true)}>
        {opener}
      </Button>
      {isOpen && (
        <dialog ref={element} aria-label={title} onClose={() => setOpen(false)}>
          <h2>{title}</h2>
          <Form action={action} submit={submit} onClose={() => element.current?.close()}>
            {children}
          </Form>
        </dialog>
      )}
    </>
  )
}
