/** A field that offers what this node knows, so that nobody has to paste an id. A pasted one is taken too. */
import type { ComponentChildren, VNode } from "preact"
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks"
import type { Contact, ProjectResource } from "../../http/resources.ts"
import { didOf, shortKey, words } from "../data/format.ts"
import { useFixed, useSession } from "../data/live.ts"
import { FieldFrame, type FieldProps } from "./controls.tsx"
import { useField } from "./form-state.ts"
import { Icon } from "./icon.tsx"
import { Avatar, PersonName, ProjectName } from "./names.tsx"

export interface Option {
  readonly id: string
  readonly name: string
  readonly view: ComponentChildren
}

/** Its value in the form is the ids, with spaces between them. */
interface PickerProps extends Omit<FieldProps, "value" | "rows"> {
  readonly value?: readonly string[]
  readonly isMany?: boolean
}

interface Source {
  /** Nothing while they load. */
  readonly useOptions: (typed: string) => readonly Option[] | undefined
  readonly show: (id: string) => ComponentChildren
}

const offeredMax = 8

export const Picker = ({ value = [], isMany, useOptions, show, ...field }: PickerProps & Source): VNode => {
  const state = useField(field.name, value.join(" "))
  const [chosen, setChosen] = useState(() => state.initial.split(" ").filter(Boolean))
  const [[typed, setTyped], [active, setActive]] = [useState(""), useState(-1)]
  const [box, result] = [useRef<HTMLInputElement>(null), useRef<HTMLInputElement>(null)]
  const found = useOptions(typed.trim())
  const options = (found ?? []).filter(({ id }) => !chosen.includes(id)).slice(0, offeredMax)
  const listId = `${state.aria.id}-options`

  // What is typed and not picked counts too: as the only option of that name, or else as it stands.
  const idOf = (word: string) => {
    const [only, other] = (found ?? []).filter(({ name }) => name === word)
    return only && !other ? only.id : word
  }
  const joined = (ids: readonly string[]) =>
    isMany ? [...new Set([...chosen, ...ids])] : [...chosen, ...ids].slice(-1)
  const whole = joined(words(typed).map(idOf))
  const choose = (ids: string[]) => {
    setChosen(ids)
    setTyped("")
    setActive(-1)
    box.current?.focus()
  }
  // A hidden input tells its form of no change by itself.
  useLayoutEffect(
    () => void result.current?.dispatchEvent(new Event("input", { bubbles: true })),
    [whole.join()],
  )
  useEffect(
    () => document.getElementById(`${listId}-${active}`)?.scrollIntoView({ block: "nearest" }),
    [active],
  )

  const onKeyDown = (event: KeyboardEvent) => {
    const [step, option] = [{ ArrowDown: 1, ArrowUp: -1 }[event.key], options[active]]
    const isEnter = event.key === "Enter" && !(event.ctrlKey || event.metaKey || event.isComposing)
    if (step) setActive(Math.max(-1, Math.min(active + step, options.length - 1)))
    else if (isEnter && option) choose(joined([option.id]))
    else if (isEnter && isMany && typed.trim()) choose(whole)
    else return
    event.preventDefault()
  }
  return (
    <FieldFrame {...field} state={state}>
      <input ref={result} type="hidden" name={field.name} value={whole.join(" ")} />
      {chosen.length > 0 && (
        <ul class="chips" aria-label="Chosen">
          {chosen.map((id) => (
            <li key={id}>
              {show(id)}
              <button
                type="button"
                class="quiet"
                onClick={() => choose(chosen.filter((other) => other !== id))}
              >
                <Icon name="close" />
                <span class="unseen">Remove {show(id)}</span>
              </button>
            </li>
          ))}
        </ul>
      )}
      <input
        {...state.aria}
        ref={box}
        role="combobox"
        autocomplete="off"
        placeholder={field.hint}
        aria-autocomplete="list"
        aria-controls={listId}
        aria-expanded={options.length > 0}
        aria-activedescendant={options[active] && `${listId}-${active}`}
        value={typed}
        onInput={({ currentTarget }) => {
          setTyped(currentTarget.value)
          setActive(-1)
        }}
        onKeyDown={onKeyDown}
      />
      <ul id={listId} class="options" role="listbox" aria-label="Suggestions" hidden={options.length === 0}>
        {options.map(({ id, view }, index) => (
          <li
            key={id}
            id={`${listId}-${index}`}
            role="option"
            aria-selected={index === active}
            onClick={() => choose(joined([id]))}
          >
            {view}
          </li>
        ))}
      </ul>
    </FieldFrame>
  )
}

/** Those who take part in `repo` are offered first. Aliases are not unique, so each stands with its key. */
export const PeoplePicker = ({ repo, ...props }: PickerProps & { readonly repo?: string }): VNode => {
  const { did } = useSession()
  const useOptions = (q: string) =>
    useFixed<Contact[]>(
      `contacts?${new URLSearchParams({ q, ...(repo && { repo }) }).toString()}`,
    ).value?.map(({ id, alias }) => ({
      id,
      name: alias ?? id,
      view: (
        <>
          <Avatar id={id} /> <bdi>{alias}</bdi> <code>{shortKey(id)}</code> {id === did && "(you)"}
        </>
      ),
    }))
  const show = (id: string) => (/z6Mk\w{44}$/.test(id) ? <PersonName id={didOf(id)} /> : <bdi>{id}</bdi>)
  return <Picker hint="Type a name, or paste a key" {...props} useOptions={useOptions} show={show} />
}

/** `offers` keeps some of the stored projects. */
export const ProjectPicker = ({
  offers = () => true,
  ...props
}: PickerProps & { readonly offers?: (project: ProjectResource) => boolean }): VNode => {
  const useOptions = (q: string) =>
    useFixed<ProjectResource[]>(`projects?mode=popular&limit=40&q=${encodeURIComponent(q)}`)
      .value?.filter(offers)
      .map(({ id, name }) => ({
        id,
        name,
        view: (
          <>
            <Avatar id={id} look="square" /> <bdi>{name}</bdi> <code>{id.slice(0, 12)}…</code>
          </>
        ),
      }))
  const show = (id: string) => <ProjectName id={id} />
  return <Picker hint="Type a name, or paste an id" {...props} useOptions={useOptions} show={show} />
}
