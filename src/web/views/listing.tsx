/** The issues or the patches of a project. The status, the search, the filters and the order are in the address. */
import type { ComponentChildren, VNode } from "preact"
import type { Facets, ProjectResource } from "../../http/resources.ts"
import { capitalised, counted, shortKey, shortOid } from "../data/format.ts"
import { useFixed, useLive, useSession } from "../data/live.ts"
import { address, addressWith, navigate, useTitle } from "../data/router.ts"
import { Icon } from "../parts/icon.tsx"
import { Empty, List, type Parent, Tabs, Time, toneOf } from "../parts/layout.tsx"
import { Menu } from "../parts/menu.tsx"
import { Avatar, Person, PersonName } from "../parts/names.tsx"
import { Unsettled } from "../parts/progress.tsx"
import { SearchBox } from "../parts/search-box.tsx"
import { iconOf, type Item, Labels } from "../parts/triage.tsx"

const filterNames = ["text", "label", "author", "assignee"] as const
const orders = { newest: "Newest", oldest: "Oldest", recent: "Latest activity", popular: "Most comments" }

const toggled = (name: string, value: string) => {
  const had = new URLSearchParams(location.search).getAll(name)
  const others = name === "label" ? had.filter((other) => other !== value) : []
  return addressWith({ [name]: had.includes(value) ? others : [...others, value] })
}

const Filter = ({
  path,
  name,
}: {
  readonly path: string
  readonly name: "label" | "author" | "assignee"
}) => {
  const [{ did, signedIn }, chosen] = [useSession(), address.use().searchParams.getAll(name)]
  const isOwn = (id: string) => signedIn && id === did
  const useItems = (typed: string) =>
    useFixed<Facets>(`${path}/facets`)
      .value?.[`${name}s`].filter(
        ({ id, alias }) => (alias ?? id).toLowerCase().includes(typed.toLowerCase()) || id.endsWith(typed),
      )
      .sort(
        (a, b) =>
          Number((b.alias ?? b.id) === typed) - Number((a.alias ?? a.id) === typed) ||
          Number(isOwn(b.id)) - Number(isOwn(a.id)),
      )
      .map(({ id, alias }) => ({
        href: toggled(name, id),
        isCurrent: chosen.includes(id),
        view:
          name === "label" ? (
            <bdi>{id}</bdi>
          ) : (
            <>
              <Avatar id={id} /> <bdi>{alias}</bdi>{" "}
              <code class="muted">{isOwn(id) ? "you" : shortKey(id)}</code>
            </>
          ),
      }))
  return (
    <Menu
      opener={capitalised(name)}
      search={`Find ${name === "label" ? "a" : "an"} ${name}`}
      useItems={useItems}
    />
  )
}

const Chosen = ({ filters }: { readonly filters: readonly (readonly [string, string])[] }) => {
  const shown = (name: string, value: string): ComponentChildren =>
    name === "label" || name === "text" ? <bdi>{value}</bdi> : <PersonName id={value} />
  return (
    <ul class="chips grow" aria-label="Filters">
      {filters
        .filter(([name]) => name !== "text")
        .map(([name, value]) => (
          <li key={name + value}>
            <span class="muted">{capitalised(name)}</span> {shown(name, value)}
            <a class="button quiet" href={toggled(name, value)} aria-label={`Drop the filter by ${name}`}>
              <Icon name="close" />
            </a>
          </li>
        ))}
    </ul>
  )
}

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
    <Unsettled transactions={item.transactions} />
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
  const [{ searchParams }, path] = [address.use(), `projects/${project.id}/${kind}`]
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
  const mode = order === "oldest" ? "newest&descending=true" : order
  const lack = filters.some(([name]) => name !== "text") ? " match" : filter && " have these words"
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
        <Chosen filters={filters} />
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
      <List<Item>
        path={`${path}?limit=40&mode=${mode}&status=${encodeURIComponent(status)}&${filter}`}
        empty={
          <Empty icon={kind === "issues" ? "issue" : "patch"} title={`No ${status} ${kind}${lack}`}>
            {filter ? (
              <a class="button" href={addressWith(Object.fromEntries(filterNames.map((name) => [name, ""])))}>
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
        }
      >
        {(item) => <Row path={path} item={item} />}
      </List>
    </div>
  )
}
