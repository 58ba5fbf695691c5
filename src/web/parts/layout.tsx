/** The small pieces that every view is laid out with. */
import type { ComponentChildren, VNode } from "preact"
import { useLayoutEffect, useRef, useState } from "preact/hooks"
import { ApiError } from "../data/api.ts"
import { capitalised, timeAgo } from "../data/format.ts"
import type { Query } from "../data/live.ts"
import { notify } from "../data/notices.ts"
import { usePages } from "../data/pages.ts"
import { useTitle } from "../data/router.ts"
import { Icon, type IconName } from "./icon.tsx"
import { stepFocus } from "./keys.ts"

export interface Parent {
  readonly children?: ComponentChildren
}

/** A message of the node, in which commands stand between backticks. */
export const Sentence = ({ text }: { readonly text: string }): VNode => (
  <>{text.split("`").map((part, index) => (index % 2 === 0 ? part : <code key={index}>{part}</code>))}</>
)

export const Empty = ({
  icon,
  title,
  children,
}: Parent & { readonly icon: IconName; readonly title: string }): VNode => (
  <div class="empty">
    <Icon name={icon} />
    <strong>{title}</strong>
    {children && <p>{children}</p>}
  </div>
)

export const Loaded = <A,>({
  query,
  children,
}: {
  readonly query: Query<A>
  readonly children: (value: A) => ComponentChildren
}): VNode => {
  if (query.value !== undefined) return <>{children(query.value)}</>
  if (query.error === undefined) return <p class="loading">Loading…</p>
  // The node's own words would name the types of its API.
  const isMalformed = query.error instanceof ApiError && query.error.expected !== undefined
  return (
    <Empty icon="failed" title="This cannot be shown">
      <Sentence
        text={
          isMalformed
            ? "Part of this address makes no sense. Check that it was copied whole."
            : query.error.message
        }
      />
    </Empty>
  )
}

interface ListProps<A> {
  readonly path: string
  readonly empty: VNode
  readonly children: (item: A) => ComponentChildren
  readonly layout?: "rows" | "cards"
}

/** A live REST list that grows a page at a time. */
export const List = <A extends { readonly id: string | number }>({
  path,
  empty,
  children,
  layout = "rows",
}: ListProps<A>): VNode => {
  const [query, more] = usePages<A>(path)
  const element = useRef<HTMLUListElement>(null)
  const firstNew = useRef(Infinity)
  const focusedRow = [...(element.current?.children ?? [])].findIndex((row) =>
    row.contains(document.activeElement),
  )
  // The keyboard goes on from the first row that "Show more" brought, or from where a row has left the list.
  useLayoutEffect(() => {
    const rows = [...(element.current?.children ?? [])]
    const isDropped = focusedRow >= 0 && document.activeElement === document.body
    const row = rows[firstNew.current] ?? (isDropped ? (rows[focusedRow] ?? rows.at(-1)) : undefined)
    if (row === undefined) return
    row.querySelector("a")?.focus({ preventScroll: true })
    firstNew.current = Infinity
  })
  return (
    <Loaded query={query}>
      {({ items, next }) => (
        <>
          {items.length === 0 ? (
            empty
          ) : (
            <ul
              ref={element}
              class={layout}
              onKeyDown={(event) =>
                ["a.title", "[type=checkbox]"].forEach((column) => stepFocus(event, column))
              }
            >
              {items.map((item) => (
                <li key={item.id}>{children(item)}</li>
              ))}
            </ul>
          )}
          {next !== undefined && (
            <button
              class="more"
              onClick={() => {
                firstNew.current = items.length
                more()
              }}
            >
              Show more
            </button>
          )}
        </>
      )}
    </Loaded>
  )
}

export const Heading = ({
  title,
  lead,
  children,
}: Parent & { readonly title: string; readonly lead: string }): VNode => {
  useTitle(title)
  return (
    <div class="heading">
      <div>
        <h1>{title}</h1>
        <p class="muted">{lead}</p>
      </div>
      <div class="actions">{children}</div>
    </div>
  )
}

export interface Tab {
  readonly href: string
  readonly label: string
  readonly isCurrent: boolean
  readonly icon?: IconName
  readonly count?: number | string | undefined
}

export const Tabs = ({
  label,
  tabs,
  look = "filters",
}: {
  readonly label: string
  readonly tabs: readonly Tab[]
  readonly look?: string
}): VNode => (
  <nav class={look} aria-label={label}>
    {tabs.map((tab) => (
      <a key={tab.label} href={tab.href} aria-current={tab.isCurrent ? "page" : undefined}>
        {tab.icon && <Icon name={tab.icon} />}
        {tab.label}
        {!!tab.count && <span class="count">{tab.count.toLocaleString("en")}</span>}
      </a>
    ))}
  </nav>
)

export const Section = ({ title, children }: Parent & { readonly title: string }): VNode => (
  <section class="section">
    <h3>{title}</h3>
    {children}
  </section>
)

const tones: Record<string, string> = {
  open: "good",
  accepted: "good",
  confirmed: "good",
  merged: "special",
  closed: "special",
  solved: "special",
  active: "waiting",
  unconfirmed: "waiting",
  rejected: "bad",
  failed: "bad",
}

export const toneOf = (status: string): string => tones[status] ?? "plain"

export const Status = ({ status, icon }: { readonly status: string; readonly icon?: IconName }): VNode => (
  <span class={`badge ${toneOf(status)}`}>
    {icon && <Icon name={icon} />}
    {capitalised(status)}
  </span>
)

export const Time = ({ ms }: { readonly ms: number }): VNode => {
  const date = new Date(ms)
  // Authors choose their times, and some are no date at all.
  if (Number.isNaN(date.getTime())) return <span>at an unknown time</span>
  return (
    <time dateTime={date.toISOString()} title={date.toLocaleString()}>
      {timeAgo(ms)}
    </time>
  )
}

export const Copyable = ({ text }: { readonly text: string }): VNode => {
  const [isCopied, setCopied] = useState(false)
  const copy = async () => {
    await navigator.clipboard.writeText(text)
    setCopied(true)
  }
  return (
    <button class="copyable" onClick={() => void copy().catch(notify)} onBlur={() => setCopied(false)}>
      <code>{text}</code>
      <span>{isCopied ? "Copied" : "Copy"}</span>
    </button>
  )
}
