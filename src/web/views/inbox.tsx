import type { VNode } from "preact"
import type { Deed, InboxItem } from "../../http/resources.ts"
import { useDrafts } from "../data/drafts.ts"
import { shortNameOf } from "../data/format.ts"
import { notify, write } from "../data/notices.ts"
import { useParameter } from "../data/router.ts"
import { Button } from "../parts/controls.tsx"
import { Icon, type IconName } from "../parts/icon.tsx"
import { Empty, Heading, List, Status, Tabs, Time } from "../parts/layout.tsx"
import { Person, RepoName } from "../parts/names.tsx"
import { DraftList } from "../parts/session.tsx"

/** Where an object is shown within its project. */
export const viewOfObject = (type: string, id: string): { view: string; icon: IconName } | undefined => {
  if (type === "xyz.radicle.issue") return { view: `issues/${id}`, icon: "issue" }
  if (type === "xyz.radicle.patch") return { view: `patches/${id}`, icon: "patch" }
  return type === "xyz.radicle.id" ? { view: "identity", icon: "shield" } : undefined
}

const phrases: Record<Deed, string> = {
  opened: "opened it",
  commented: "commented",
  edited: "made an edit",
  redacted: "took something back",
  reacted: "reacted",
  labelled: "changed the labels",
  assigned: "changed the assignees",
  "assigned-you": "assigned you",
  closed: "closed it",
  solved: "closed it as solved",
  reopened: "made it open",
  drafted: "made it a draft",
  archived: "archived it",
  revised: "pushed a revision",
  reviewed: "reviewed it",
  accepted: "accepted it",
  rejected: "rejected it",
  resolved: "resolved a comment",
  unresolved: "reopened a comment",
  merged: "merged it",
  proposed: "proposed a change",
}

const inWords = new Intl.ListFormat("en-GB")

const accountOf = ({ deeds, object, ref, old, new: tip }: InboxItem) => {
  if (deeds.length > 0) return inWords.format(deeds.map((deed) => phrases[deed]))
  if (object) return tip === null ? "removed their copy" : "updated it"
  const noun = ref.startsWith("refs/tags/") ? "tag" : ref.startsWith("refs/heads/") ? "branch" : "ref"
  return `${tip === null ? "deleted" : old === null ? "created" : "pushed to"} the ${noun}`
}

const placeOf = ({ object, ref, from, new: tip }: InboxItem): { view: string; icon: IconName } =>
  (object && viewOfObject(object.type, object.id)) ?? {
    view:
      tip === null || object
        ? "commits"
        : `commits?revision=${encodeURIComponent(`${from}/${shortNameOf(ref)}`)}`,
    icon: ref.startsWith("refs/tags/") ? "tag" : "branch",
  }

const Entry = ({ item }: { readonly item: InboxItem }) => {
  const { view, icon } = placeOf(item)
  const title = item.title ?? (view === "identity" ? "Identity revision" : shortNameOf(item.ref))
  const markRead = () => void write("POST", "inbox/read", { ids: [item.id] }).catch(notify)
  return (
    <>
      <Icon name={icon} tone={item.readAt === null ? "good" : ""} />
      <div class="grow">
        <a class="title" href={`/projects/${item.repo}/${view}`} onClick={markRead}>
          {title}
        </a>
        <div class="meta">
          <RepoName id={item.repo} /> · <Person id={item.from} /> <span>{accountOf(item)}</span>{" "}
          <Time ms={item.receivedAt} />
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

export const Inbox = (): VNode => {
  const [show = "all", draftCount] = [useParameter("show"), useDrafts().keys().length]
  const tabs = [
    { name: "all", label: "All" },
    { name: "unread", label: "Unread" },
    { name: "drafts", label: "Your drafts", count: draftCount },
  ].map(({ name, ...tab }) => ({ ...tab, href: `/inbox?show=${name}`, isCurrent: name === show }))
  return (
    <>
      <Heading title="Inbox" lead="What others have done in the projects that you take part in.">
        <Button run={() => write("POST", "inbox/read")}>Mark all as read</Button>
        <Button run={() => write("POST", "inbox/clear", { unread: false })}>Clear read ones</Button>
      </Heading>
      <div class="stack">
        <Tabs label="Show" tabs={tabs} />
        {show === "drafts" ? (
          <DraftList />
        ) : (
          <List<InboxItem>
            path={`inbox?mode=recent${show === "unread" ? "&unread=true" : ""}`}
            empty={<Empty icon="inbox" title="Nothing new" />}
          >
            {(item) => <Entry item={item} />}
          </List>
        )}
      </div>
    </>
  )
}
