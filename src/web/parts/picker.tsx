/** A field that offers what this node knows, so that nobody has to paste an id. A pasted one is taken too. */
import type { ComponentChildren, VNode } from "preact"
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks"
import type { Contact, Facets, ProjectResource } from "../../http/resources.ts"
import { didOf, repoIdIn, words } from "../data/format.ts"
import { useFixed } from "../data/live.ts"
import { FieldFrame, type FieldProps } from "./controls.tsx"
import { useField, useHiddenInput } from "./form-state.ts"
import { Icon } from "./icon.tsx"
import { Avatar, PersonName, PersonOption, ProjectName } from "./names.tsx"

interface Option {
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
  /** The ids that a text spells out. If there are none, it is a name, and Enter takes the first match. */
  readonly idsIn: (typed: string) => string[]
  /** What to do about a name that fits no option, or several. */
  readonly advice?: string
}

const offeredMax = 8

const Picker = ({
  value = [],
  isMany,
  useOptions,
  show,
  idsIn,
  advice,
  ...field
}: PickerProps & Source): VNode => {
  const state = useField(field.name, value.join(" "))
  const [chosen, setChosen] = useState(() => state.initial.split(" ").filter(Boolean))
  const [typed, setTyped] = useState("")
  const [moved, setMoved] = useState<number | undefined>(undefined)
  const box = useRef<HTMLInputElement>(null)
  const found = useOptions(typed.trim())
  const options = (found ?? []).filter(({ id }) => !chosen.includes(id)).slice(0, offeredMax)
  const spelled = idsIn(typed)
  const active = moved ?? (typed.trim() && spelled.length === 0 ? 0 : -1)
  const listId = `${state.aria.id}-options`

  const joined = (ids: readonly string[]) =>
    isMany ? [...new Set([...chosen, ...ids])] : [...chosen, ...ids].slice(-1)
  // What is typed and not picked counts too. A name must be the whole name of one option.
  const [only, other] = options.filter(({ name }) => name === typed.trim())
  const meant = spelled.length > 0 ? spelled : only && !other ? [only.id] : undefined
  const whole = joined(meant ?? words(typed))
  const choose = (ids: string[], rest = "") => {
    setChosen(ids)
    setTyped(rest)
    setMoved(undefined)
    box.current?.focus()
  }
  useEffect(
    () => document.getElementById(`${listId}-${active}`)?.scrollIntoView({ block: "nearest" }),
    [active],
  )

  // Enter takes the first match, even if it is pressed before the matches have come.
  const [isAwaited, setAwaited] = useState(false)
  useLayoutEffect(() => {
    if (!isAwaited || found === undefined) return
    setAwaited(false)
    if (options[0]) choose(joined([options[0].id]))
  })

  const onKeyDown = (event: KeyboardEvent) => {
    const [step, option] = [{ ArrowDown: 1, ArrowUp: -1 }[event.key], options[active]]
    const isEnter = event.key === "Enter" && !(event.ctrlKey || event.metaKey || event.isComposing)
    if (step) setMoved(Math.max(-1, Math.min(active + step, options.length - 1)))
    else if (isEnter && option) choose(joined([option.id]))
    else if (isEnter && isMany && spelled.length > 0) choose(whole)
    else if (isEnter && active === 0 && found === undefined) setAwaited(true)
    else return
    event.preventDefault()
  }
  return (
    <FieldFrame {...field} state={state} refusal={typed.trim() && !meant ? advice : undefined}>
      <input type="hidden" name={field.name} {...useHiddenInput(whole.join(" "))} />
      {chosen.length > 0 && (
        <ul class="chips" aria-label="Chosen">
          {chosen.map((id) => (
            <li key={id}>
              {show(id)}
              <button
                type="button"
                class="quiet"
                onClick={() =>
                  choose(
                    chosen.filter((other) => other !== id),
                    typed,
                  )
                }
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
          setMoved(undefined)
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

const keysIn = (typed: string) =>
  /z6Mk\w{44}/.test(typed) ? words(typed).map((word) => (word.startsWith("z6Mk") ? didOf(word) : word)) : []

/** Those who take part in `repo` are offered first. */
export const PeoplePicker = ({ repo, ...props }: PickerProps & { readonly repo?: string }): VNode => {
  const useOptions = (q: string) =>
    useFixed<Contact[]>(
      `contacts?${new URLSearchParams({ q, ...(repo && { repo }) }).toString()}`,
    ).value?.map(({ id, alias }) => ({
      id,
      name: alias ?? id,
      view: <PersonOption id={id} alias={alias} />,
    }))
  const show = (id: string) => (/z6Mk\w{44}$/.test(id) ? <PersonName id={didOf(id)} /> : <bdi>{id}</bdi>)
  return (
    <Picker
      hint="Type a name, or paste a key"
      advice="Pick someone from the list. For anyone else, paste their key (did:key:z6Mk…)."
      {...props}
      useOptions={useOptions}
      show={show}
      idsIn={keysIn}
    />
  )
}

/** `filter` is a parameter of the list of projects, which keeps those to offer. */
export const ProjectPicker = ({ filter, ...props }: PickerProps & { readonly filter: string }): VNode => {
  const useOptions = (q: string) =>
    useFixed<ProjectResource[]>(`projects?mode=popular&${filter}&q=${encodeURIComponent(q)}`).value?.map(
      ({ id, name }) => ({
        id,
        name,
        view: (
          <>
            <Avatar id={id} look="square" /> <bdi>{name}</bdi> <code>{id.slice(0, 12)}…</code>
          </>
        ),
      }),
    )
  const show = (id: string) => <ProjectName id={id} />
  const idsIn = (typed: string) =>
    words(typed)
      .map(repoIdIn)
      .filter((id) => id.startsWith("rad:"))
  return (
    <Picker
      hint="Type a name, or paste an id"
      advice="Pick one of the projects in the list, or paste its id (rad:z…)."
      {...props}
      useOptions={useOptions}
      show={show}
      idsIn={idsIn}
    />
  )
}

/** Offers the labels in use under `path`. New ones are parted by commas or spaces. */
export const LabelPicker = ({ path, ...props }: PickerProps & { readonly path: string }): VNode => {
  const useOptions = (typed: string) =>
    useFixed<Facets>(`${path}/facets`)
      .value?.labels.filter(({ id }) => id.toLowerCase().includes(typed.toLowerCase()))
      .map(({ id }) => ({ id, name: id, view: <bdi>{id}</bdi> }))
  const show = (id: string) => <bdi>{id}</bdi>
  return (
    <Picker hint="Such as bug, urgent" isMany {...props} useOptions={useOptions} show={show} idsIn={words} />
  )
}
