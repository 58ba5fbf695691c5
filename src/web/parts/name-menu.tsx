/** Chooses among the branches and tags of a project. */
import type { VNode } from "preact"
import type { Location, NamedCommit } from "../../http/resources.ts"
import { didOf, shortOid } from "../data/format.ts"
import { type Query, useLive } from "../data/live.ts"
import { Icon } from "./icon.tsx"
import { Menu } from "./menu.tsx"
import { PersonName } from "./names.tsx"

export const useLocation = (repo: string, address: string): Query<Location> =>
  useLive(`projects/${repo}/location?address=${encodeURIComponent(address)}`)

/** One that is not canonical stands with the node that has it. */
const Named = ({ named: { kind, name, node } }: { readonly named: NamedCommit }): VNode => (
  <>
    <Icon name={kind} /> <bdi class="clipped">{/^[0-9a-f]{40}$/.test(name) ? shortOid(name) : name}</bdi>{" "}
    {node && (
      <span class="meta">
        <PersonName id={didOf(node)} />
      </span>
    )}
  </>
)

interface Props {
  readonly repo: string
  readonly current: NamedCommit | undefined
  readonly addressOf: (id: string) => string
}

export const NameMenu = ({ repo, current, addressOf }: Props): VNode => (
  <Menu
    opener={
      <>
        <span class="unseen">Branch or tag:</span> {current ? <Named named={current} /> : "Choose a branch"}
      </>
    }
    search="Find a branch or tag"
    useItems={(typed) =>
      useLive<NamedCommit[]>(`projects/${repo}/names?limit=40&q=${encodeURIComponent(typed)}`).value?.map(
        (named) => ({
          href: addressOf(named.id),
          view: <Named named={named} />,
          isCurrent: named.id === current?.id,
        }),
      )
    }
  />
)
