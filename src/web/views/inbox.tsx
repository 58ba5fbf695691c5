import type { VNode } from "preact"
import type { InboxItem } from "../../http/resources.ts"
import { notify, write } from "../data/notices.ts"
import { Button } from "../parts/controls.tsx"
import { Icon, type IconName } from "../parts/icon.tsx"
import { Empty, Heading, List, Status, Time } from "../parts/layout.tsx"
import { Person, RepoName } from "../parts/names.tsx"

/** Where an object is shown within its project. */
export const viewOfObject = (type: string, id: string): { view: string; icon: IconName } | undefined => {
  if (type === "xyz.radicle.issue") return { view: `issues/${id}`, icon: "issue" }
  if (type === "xyz.radicle.patch") return { view: `patches/${id}`, icon: "patch" }
  return type === "xyz.radicle.id" ? { view: "identity", icon: "shield" } : undefined
}

const Entry = ({ item }: { readonly item: InboxItem }) => {
  const { view, icon } = (item.object && viewOfObject(item.object.type, item.object.id)) ?? {
    view: item.new === null || item.object ? "commits" : `commits/${item.new}`,
    icon: "branch" as const,
  }
  const title =
    item.title ?? (view === "identity" ? "Identity revision" : item.ref.replace("refs/heads/", ""))
  const markRead = () => void write("POST", "inbox/read", { ids: [item.id] }).catch(notify)
  return (
    <>
      <Icon name={icon} tone={item.readAt === null ? "good" : ""} />
      <div class="grow">
        <a class="title" href={`/projects/${item.repo}/${view}`} onClick={markRead}>
          {title}
        </a>
        <div class="meta">
          <RepoName id={item.repo} /> · <Person id={item.from} /> {item.new === null ? "deleted" : "updated"}{" "}
          it <Time ms={item.receivedAt} />
        </div>
      </div>
      {item.readAt === null && <Status status="unread" />}
      <Button
        look="quiet"
        label={`Clear ${title}`}
        run={() => write("POST", "inbox/clear", { ids: [item.id] })}
      >
        <Icon name="close" />
      </Button>
    </>
  )
}

export const Inbox = (): VNode => (
  <>
    <Heading title="Inbox" lead="What others have done in the projects that you take part in.">
      <Button run={() => write("POST", "inbox/read")}>Mark all as read</Button>
      <Button run={() => write("POST", "inbox/clear", { unread: false })}>Clear read ones</Button>
    </Heading>
    <List<InboxItem> path="inbox?descending=true" empty={<Empty icon="inbox" title="Nothing new" />}>
      {(item) => <Entry item={item} />}
    </List>
  </>
)
