/** The issues or the patches of a project. The status, the search, the filters and the order are in the address. */
import type { ComponentChildren, VNode } from "preact"
import { useLayoutEffect, useState } from "preact/hooks"
import type { Facets, ProjectResource } from "../../http/resources.ts"
import { capitalised, counted, didOf, shortOid } from "../data/format.ts"
import { useFixed, useLive, useSession } from "../data/live.ts"
import { address, addressWith, navigate, useTitle } from "../data/router.ts"
import { Icon } from "../parts/icon.tsx"
import { Empty, List, type Parent, Tabs, Time, toneOf } from "../parts/layout.tsx"
import { Menu } from "../parts/menu.tsx"
import { Person, PersonName, PersonOption } from "../parts/names.tsx"
import { UnsettledBadge } from "../parts/progress.tsx"
import { SearchBox } from "../parts/search-box.tsx"
import { iconOf, type Item, Labels } from "../parts/triage.tsx"
import { Selection } from "./selection.tsx"

const filterNames = ["text", "label", "author", "assignee", "without"] as const
const orders = { newest: "Newest", oldest: "Oldest", recent: "Latest activity", popular: "Most comments" }

const toggled = (name: string, value: string) => {
  const had = new URLSearchParams(location.search).getAll(name)
  const others = name === "label" || name === "without" ? had.filter((other) => other !== value) : []
  return addressWith({ [name]: had.includes(value) ? others : [...others, value] })
}

interface FilterProps {
  readonly path: string
  readonly name: "label" | "author" | "assignee"
}

const Filter = ({ path, name }: FilterProps) => {
  const { did, signedIn } = useSession()
  const { searchParams } = address.use()
  const isOwn = (id: string) => signedIn && id === did
  const itemOf = (parameter: string, value: string, view: ComponentChildren) => ({
    href: toggled(parameter, value),
    isCurrent: searchParams.getAll(parameter).includes(value),
    view,
  })
  const viewOf = (id: string, alias: string | null) =>
    name === "label" ? <bdi>{id}</bdi> : <PersonOption id={id} alias={alias} />
  const useItems = (typed: string) => {
    const rankOf = ({ id, alias }: Facets["labels"][number]) =>
      (alias ?? id) === typed ? 0 : isOwn(id) ? 1 : 2
    const found = useFixed<Facets>(`${path}/facets`)
      .value?.[`${name}s`].filter(
        ({ id, alias }) => (alias ?? id).toLowerCase().includes(typed.toLowerCase()) || id === didOf(typed),
      )
      .sort((a, b) => rankOf(a) - rankOf(b))
      .map(({ id, alias }) => itemOf(name, id, viewOf(id, alias)))
    return typed || name === "author"
      ? found
      : [itemOf("without", `${name}s`, `No ${name}`), ...(found ?? [])]
  }
  return (
    <Menu
      opener={capitalised(name)}
      search={`Find ${name === "label" ? "a" : "an"} ${name}`}
      useItems={useItems}
    />
  )
}

const ActiveFilters = ({ filters }: { readonly filters: readonly (readonly [string, string])[] }) => (
  <ul class="chips grow" aria-label="Filters">
    {filters
      .filter(([name]) => name !== "text")
      .map(([name, value]) => (
        <li key={name + value}>
          <span class="muted">{capitalised(name)}</span>{" "}
          {name === "author" || name === "assignee" ? <PersonName id={value} /> : <bdi>{value}</bdi>}
          <a class="button quiet" href={toggled(name, value)} aria-label={`Drop the filter ${name} ${value}`}>
            <Icon name="close" />
          </a>
        </li>
      ))}
  </ul>
)

const Row = ({ path, item }: { readonly path: string; readonly item: Item }) => (
  <>
    <Icon name={iconOf(item)} tone={toneOf(item.state.status)} />
    <div class="grow">
      <div class="wrap">
        <a class="title" href={`/${path}/${item.id}`}>
          {item.title || "Untitled"}
        </a>
        <Labels labels={item.labels} addressOf={(label) => toggled("label", label)} />
      </div>
      <div class="meta">
        <code>{shortOid(item.id)}</code> <Person id={item.author} /> opened <Time ms={item.createdAt} />
      </div>
    </div>
    <UnsettledBadge transactions={item.transactions} />
    {item.assignees.slice(0, 3).map((did) => (
      <span key={did} class="meta" title="Assignee">
        <span class="unseen">Assigned to</span> <PersonName id={did} />
      </span>
    ))}
    <span class="meta tally" title={counted(item.commentCount, "comment")}>
      {item.commentCount > 0 && (
        <>
          <Icon name="comment" /> {item.commentCount}
        </>
      )}
    </span>
  </>
)

/** Its children are the buttons above the list. */
export const Listing = ({
  project,
  kind,
  children,
}: Parent & { readonly project: ProjectResource; readonly kind: "issues" | "patches" }): VNode => {
  useTitle(capitalised(kind), project.name)
  const { searchParams } = address.use()
  const path = `projects/${project.id}/${kind}`
  const [status, text] = [searchParams.get("status") ?? "open", searchParams.get("text") ?? ""]
  const [order = "newest", orderName = orders.newest] =
    Object.entries(orders).find(([name]) => name === searchParams.get("sort")) ?? []
  const filters = filterNames.flatMap((name) =>
    searchParams.getAll(name).flatMap((value): [string, string][] => (value.trim() ? [[name, value]] : [])),
  )
  const filter = new URLSearchParams(filters).toString()
  const found = useLive<Record<string, number>>(filter ? `${path}/counts?${filter}` : undefined).value
  const tabs = Object.entries(project[kind]).map(([name, all]) => ({
    href: addressWith({ status: name }),
    label: capitalised(name),
    count: filter ? found?.[name] : all,
    isCurrent: name === status,
  }))
  const byId = useLive<Item>(
    /^[0-9a-f]{7,40}$/.test(text.trim()) ? `${path}/${text.trim()}` : undefined,
  ).value
  const [selected, select] = useState<readonly string[]>([])
  useLayoutEffect(() => select([]), [status, filter])
  const flip = (id: string) =>
    select(selected.includes(id) ? selected.filter((other) => other !== id) : [...selected, id])
  const finish = () => {
    select([])
    // The bar goes, and the focus would go with it.
    const row = document.querySelector<HTMLElement>(".rows :checked")
    setTimeout(() => row?.focus())
  }
  const mode = order === "oldest" ? "newest&descending=true" : order
  const emptyBecause = filters.some(([name]) => name !== "text") ? " match" : filter && " have these words"
  return (
    <div class="stack">
      <div class="actions">
        <SearchBox
          label={`Search ${kind}`}
          text={text}
          onSearch={(words) => navigate(addressWith({ text: words }))}
        />
        {children}
      </div>
      <div class="wrap">
        <Tabs label="Status" tabs={tabs} />
        <ActiveFilters filters={filters} />
        <div class="actions menus">
          <Filter path={path} name="label" />
          <Filter path={path} name="author" />
          <Filter path={path} name="assignee" />
          <Menu
            opener={`Sort: ${orderName}`}
            useItems={() =>
              Object.entries(orders).map(([sort, view]) => ({
                href: addressWith({ sort }),
                view,
                isCurrent: sort === order,
              }))
            }
          />
        </div>
      </div>

      {selected.length > 0 && (
        <Selection repo={project.id} kind={kind} status={status} ids={selected} onDone={finish} />
      )}
      {byId && (
        <ul class="rows" aria-label="With this id">
          <li>
            <Row path={path} item={byId} />
          </li>
        </ul>
      )}
      <List<Item>
        path={`${path}?limit=40&mode=${mode}&status=${encodeURIComponent(status)}&${filter}`}
        empty={
          byId ? (
            <></>
          ) : (
            <Empty icon={kind === "issues" ? "issue" : "patch"} title={`No ${status} ${kind}${emptyBecause}`}>
              {filter ? (
                <a
                  class="button"
                  href={addressWith(Object.fromEntries(filterNames.map((name) => [name, ""])))}
                >
                  Show all
                </a>
              ) : (
                kind === "patches" && (
                  <>
                    Open one with <code>git push rad HEAD:refs/patches</code>.
                  </>
                )
              )}
            </Empty>
          )
        }
      >
        {(item) => (
          <>
            {item.allowed.includes("label") && (
              <input
                type="checkbox"
                aria-label={`Select ${item.title}`}
                checked={selected.includes(item.id)}
                onChange={() => flip(item.id)}
                onKeyUp={({ key }) =>
                  key === "Enter" && document.querySelector<HTMLElement>(".selection button")?.focus()
                }
              />
            )}
            <Row path={path} item={item} />
          </>
        )}
      </List>
    </div>
  )
}
