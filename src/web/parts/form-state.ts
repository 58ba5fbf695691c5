/** What a form tells its fields: the draft to start from, and which of them is at fault. */
import { createContext, type RefObject } from "preact"
import { useContext, useId, useLayoutEffect, useRef, useState } from "preact/hooks"
import { ApiError } from "../data/api.ts"
import type { Values } from "../data/drafts.ts"
import { messageOf } from "../data/notices.ts"

/** Thrown by a form's `submit`, it is shown beside the field of that name. */
export class FieldError extends Error {
  readonly field: string

  constructor(field: string, message: string) {
    super(message)
    this.field = field
  }
}

export interface Fault {
  readonly field?: string | undefined
  readonly message: string
}

export const FormContext = createContext<{
  readonly draft?: string | undefined
  readonly drafted: Values
  readonly fault?: Fault | undefined
}>({
  drafted: {},
})

export interface FieldState {
  readonly initial: string
  readonly error: string | undefined
  /** For the element that takes the focus. The error's element has the id of `aria-describedby`. */
  readonly aria: {
    readonly id: string
    readonly "aria-invalid": boolean
    readonly "aria-describedby": string
  }
}

/** The first value is kept, so that a change from elsewhere does not replace what is being typed. */
export const useField = (name: string, value: string): FieldState => {
  const { drafted, fault } = useContext(FormContext)
  const id = useId()
  const [initial] = useState(drafted[name] ?? value)
  const error = fault?.field === name ? fault.message : undefined
  return { initial, error, aria: { id, "aria-invalid": !!error, "aria-describedby": `${id}-note` } }
}

/** For a field that keeps its value in a hidden input, which tells its form of no change by itself. */
export const useHiddenInput = (value: string): { value: string; ref: RefObject<HTMLInputElement | null> } => {
  const ref = useRef<HTMLInputElement>(null)
  useLayoutEffect(() => void ref.current?.dispatchEvent(new Event("input", { bubbles: true })), [value])
  return { value, ref }
}

const fieldsOf = (form: HTMLFormElement) => [...form.querySelectorAll<HTMLElement>("[data-field]")]

export const valuesOf = (form: HTMLFormElement): Values =>
  Object.fromEntries(
    [...new FormData(form)].filter((entry): entry is [string, string] => !(entry[1] instanceof File)),
  )

export const filesOf = (form: HTMLFormElement): File[] =>
  [...new FormData(form).values()].filter(
    (value): value is File => value instanceof File && value.name !== "",
  )

/** The browser's own check takes a field of spaces for a filled one. */
export const checkFields = (form: HTMLFormElement): void => {
  const values = valuesOf(form)
  for (const { field = "", missing, refusal } of fieldsOf(form).map(({ dataset }) => dataset)) {
    const problem = values[field]?.trim() ? refusal : missing
    if (problem) throw new FieldError(field, problem)
  }
}

/** The node names the part of a request that it refuses. In a form of one field, bad input can only be that one. */
export const faultOf = (error: unknown, form: HTMLFormElement): Fault => {
  const names = fieldsOf(form).map(({ dataset }) => dataset.field)
  const isAbout = (field: string | undefined) => names.includes(field)
  if (error instanceof FieldError && isAbout(error.field)) return error
  if (!(error instanceof ApiError && error.isAboutInput)) return { message: messageOf(error) }
  const field = error.field?.split(".").findLast(isAbout) ?? (names.length === 1 ? names[0] : undefined)
  return { field, message: field && error.expected ? `Enter ${error.expected}.` : error.message }
}
