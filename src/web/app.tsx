import type { VNode } from "preact"
import { useEffect, useErrorBoundary, useLayoutEffect, useState } from "preact/hooks"
import type { Session } from "../http/resources.ts"
import { secret } from "./data/api.ts"
import { decoded } from "./data/format.ts"
import { SessionContext, useLive, useSession } from "./data/live.ts"
import { address } from "./data/router.ts"
import { Button } from "./parts/controls.tsx"
import { Icon } from "./parts/icon.tsx"
import { Empty, Loaded, Tabs } from "./parts/layout.tsx"
import { Person } from "./parts/names.tsx"
import { ServerGone, SessionEnded, SignOut } from "./parts/session.tsx"
import { Tray } from "./parts/tray.tsx"
import { Inbox } from "./views/inbox.tsx"
import { Org, Orgs } from "./views/orgs.tsx"
import { Peers } from "./views/peers.tsx"
import { Project } from "./views/project.tsx"
import { Projects } from "./views/projects.tsx"
import { Transaction, Transactions } from "./views/transactions.tsx"
import { User } from "./views/user.tsx"

const themeKey = "sapwood.theme"
const countedMax = 40

const usePathParts = () => address.use().pathname.split("/").filter(Boolean).map(decoded)

const View = () => {
  const [section = "projects", id, ...rest] = usePathParts()
  const { signedIn } = useSession()
  const [error, reset] = useErrorBoundary() as [Error | undefined, () => void]
  useEffect(() => {
    if (error) reset()
  }, [address.use()])
  if (error)
    return (
      <Empty icon="failed" title="This cannot be shown">
        {error.message}
      </Empty>
    )
  if (section === "projects") return id ? <Project key={id} id={id} rest={rest} /> : <Projects />
  if (section === "orgs") return id ? <Org key={id} id={id} /> : <Orgs />
  if (!signedIn && ["transactions", "inbox", "peers"].includes(section))
    return (
      <Empty icon="lock" title="Sign in to see this">
        Open the link that <code>rad web</code> prints.
      </Empty>
    )
  if (section === "transactions") return id ? <Transaction key={id} id={id} /> : <Transactions />
  if (section === "users" && id) return <User key={id} id={id} />
  if (section === "inbox") return <Inbox />
  return section === "peers" ? <Peers /> : <Empty icon="failed" title="There is no such view" />
}

/** Follows the system until it is pressed. */
const ThemeButton = () => {
  const [theme, setTheme] = useState(localStorage.getItem(themeKey))
  useLayoutEffect(() => void (document.documentElement.style.colorScheme = theme ?? ""), [theme])
  const flip = () => {
    const isDark = theme ? theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches
    localStorage.setItem(themeKey, isDark ? "light" : "dark")
    setTheme(localStorage.getItem(themeKey))
  }
  return (
    <Button look="quiet" label="Switch between light and dark" run={flip}>
      <Icon name="theme" />
    </Button>
  )
}

const useCount = (path: string) => {
  const length = useLive<unknown[]>(useSession().signedIn ? `${path}&limit=${countedMax}` : undefined).value
    ?.length
  return length === countedMax ? `${length}+` : length
}

const Masthead = () => {
  const { signedIn, did } = useSession()
  const [current = "projects"] = usePathParts()
  const unread = useLive<{ unread: number }>(signedIn ? "inbox/counts" : undefined).value?.unread
  const own = [
    { name: "inbox", label: "Inbox", count: unread },
    { name: "peers", label: "Peers" },
    {
      name: "transactions",
      label: "Transactions",
      count: useCount("transactions?status=unconfirmed&descending=true"),
    },
  ]
  const sections = [
    { name: "projects", label: "Projects" },
    { name: "orgs", label: "Orgs" },
    ...(signedIn ? own : []),
  ]
  return (
    <header class="masthead">
      <a class="skip" href="#content">
        Skip to the content
      </a>
      <a class="brand" href="/">
        <img src="/assets/icon.svg" alt="" /> Sapwood
      </a>
      <Tabs
        look="sections"
        label="Main"
        tabs={sections.map(({ name, ...tab }) => ({ ...tab, href: `/${name}`, isCurrent: name === current }))}
      />
      <div class="actions">
        <ThemeButton />
        {signedIn ? (
          <>
            <Person id={did} />
            <SignOut />
          </>
        ) : (
          <span class="muted">
            Read only. Sign in with <code>rad web</code>
          </span>
        )}
      </div>
    </header>
  )
}

const SessionView = () => (
  <Loaded query={useLive<Session>("sessions/current")}>
    {(session) => (
      <SessionContext.Provider value={session}>
        <Masthead />
        <main id="content" tabIndex={-1}>
          <ServerGone />
          <SessionEnded />
          <View />
        </main>
        <Tray />
      </SessionContext.Provider>
    )}
  </Loaded>
)

/** Nothing that was read in one session is still on screen after it. */
export const App = (): VNode => <SessionView key={secret.use()} />
