/** Gossip reducers that talk to each other under virtual time, with a transcript of who said what to whom. */
import { createHash } from "node:crypto"
import type { Action, Input } from "../../src/core/gossip/protocol.ts"
import { initialState, type Settings } from "../../src/core/gossip/state.ts"
import { step } from "../../src/core/gossip/step.ts"
import { defaultTuning } from "../../src/core/gossip/tuning.ts"
import { allSessions, lookUp, sessionWith } from "../../src/core/gossip/turn.ts"
import { offered } from "../../src/core/gossip/visibility.ts"
import { type Oid, repoIdFromOid } from "../../src/core/ids.ts"
import { keyPairFromSeed } from "../../src/core/signature.ts"
import { isLocalHost } from "../../src/core/wire/address.ts"
import { filterMatches } from "../../src/core/wire/filter.ts"

export const epochMs = 1_700_000_000_000
const [latencyMs, fetchMs] = [1, 10]

const defaults = {
  addresses: [],
  isRelay: false,
  isDynamic: false,
  defaultPolicy: "block",
  trustsInsecurePeers: false,
  connectionsMax: { inbound: 128, outbound: 16 },
  rates: { inbound: { fillRate: 5, capacity: 1024 }, outbound: { fillRate: 10, capacity: 2048 } },
  fetchesPerPeerMax: 2,
  tuning: defaultTuning,
} as const

/** Signed refs are numbered: a higher one descends from a lower one. */
const sha1 = (text: string) => createHash("sha1").update(text).digest("hex") as Oid
const versionOid = (alias: string, version: number) =>
  (String(version).padStart(8, "0") + sha1(alias).slice(8)) as Oid
const versionIn = (oid = "0") => Number(oid.slice(0, 8))

/** The lowest that a bucket which refills as Heartwood's does gets, with messages at these times. */
export const fewestTokens = (timesMs: readonly number[]) => {
  let [tokens, fewest, lastMs] = [1024, 1024, 0]
  for (const timeMs of timesMs) {
    tokens = Math.min(1024, tokens + 5 * Math.floor((timeMs - lastMs) / 1000)) - 1
    ;[fewest, lastMs] = [Math.min(fewest, tokens), timeMs]
  }
  return fewest
}

export const gossipStory = () => {
  const [names, repos] = [new Map<string, string>(), new Set<string>()]
  const [agenda, lines] = [[] as { at: number; run: () => void }[], [] as string[]]
  let [now, linkCount] = [0, 0]
  const faults = {
    loses: (_line: string) => false,
    failedFetches: 0,
    /** The peers whose transfers never end. */
    dawdlers: new Set<string>(),
    isRoutingTableFull: false,
  }

  const named = <Id extends string>(id: Id, name: string) => (names.set(id, name), id)
  const repoOf = (name: string) => {
    const id = named(repoIdFromOid(sha1(name)), name)
    return (repos.add(id), id)
  }
  const listed = (ids) =>
    `[${ids
      .map((id) => names.get(id))
      .sort()
      .join(", ")}]`
  const log = (text: string) => lines.push(`${(now / 1000).toFixed(3).padStart(9)}  ${text}`)
  const later = (delayMs: number, run: () => void) => {
    const place = agenda.findLastIndex(({ at }) => at <= now + delayMs) + 1
    agenda.splice(place, 0, { at: now + delayMs, run })
  }

  const describe = (message): string => {
    if (message.type === "announcement")
      return `${describe(message.statement)}, relayed for ${names.get(message.author)}`
    if (message.type === "inventory") return `inventory ${listed(message.repos)}`
    if (message.type === "subscribe")
      return `subscribe ${listed([...repos].filter((repo) => filterMatches(message.filter, repo)))}`
    if (message.type !== "refs") return message.type
    return `refs ${names.get(message.repo)} ${message.refs.map(([node, at]) => `${names.get(node)}@${versionIn(at)}`).join(" ")}`
  }

  const node = (alias: string, settings: Partial<Settings> = {}, reservedUntil = 0, beforeLeap = 0) => {
    const id = named(keyPairFromSeed(createHash("sha256").update(alias).digest()).id, alias)
    const [heard, farEnds] = [new Map(), new Map()]
    const subjectOf = ({ author, statement }) => `${statement.type} ${author} ${statement.repo}`
    let timerAt = Infinity

    const fetch = ({ link, want }) => {
      const far = farEnds.get(link.id)
      if (faults.dawdlers.has(far.node.alias))
        return log(`${alias} waits for ${names.get(want.repo)} from ${far.node.alias}`)
      const theirs = offered(far.node.state, far.link, want.repo)
      const failure =
        theirs === undefined ? "not-offered" : faults.failedFetches-- > 0 ? "stalled" : undefined
      log(`${alias} fetches ${names.get(want.repo)} from ${far.node.alias}${failure ? `: ${failure}` : ""}`)
      const ours = lookUp(self.state.replicas, want.repo)?.namespaces ?? {}
      const news = Object.entries(failure ? {} : theirs.namespaces).filter(
        ([of, at]) => at > (ours[of] ?? ""),
      )
      const status = { ...theirs, namespaces: { ...ours, ...Object.fromEntries(news) } }
      if (news.length > 0)
        self.give({ type: "stored", repo: want.repo, status, changed: news.map(([of]) => of) })
      self.give({ type: "fetched", want, failure })
    }

    const act = (action: Action) => {
      const far = "link" in action ? farEnds.get(action.link.id) : undefined
      if (action.type === "send") {
        const line = `${alias} -> ${far.node.alias}  ${describe(action.message)}`
        if (faults.loses(line)) return log(`${line}  (lost)`)
        log(line)
        later(latencyMs, () =>
          far.node.receive(
            far.link,
            "timestamp" in action.message ? self.signed(action.message) : action.message,
          ),
        )
      } else if (action.type === "close") {
        log(`${alias} closes ${far.node.alias}: ${action.refusal ?? action.reason}`)
        if (action.reason !== "gone")
          later(latencyMs, () => far.node.give({ type: "disconnected", link: far.link, reason: "gone" }))
      } else if (action.type === "fetch") later(fetchMs, () => fetch(action))
      else if (action.type === "dial") log(`${alias} dials ${action.address}`)
      else if (action.type === "heldBy")
        log(`${alias} learns that ${names.get(action.seed)} holds ${alias}@${versionIn(action.at)}`)
      else if (action.type === "readReplay") {
        const page = [...heard.values()].filter(({ statement }) => statement.timestamp >= action.since)
        later(0, () => self.give({ type: "replayed", link: action.link, page, after: undefined }))
      } else if (action.type === "wakeAt" && action.time - epochMs < timerAt) {
        timerAt = action.time - epochMs
        later(timerAt - now, () => ((timerAt = Infinity), self.give()))
      }
    }

    const self = {
      id,
      alias,
      farEnds,
      skewMs: 0,
      actions: [] as Action[],
      state: initialState(
        { ...defaults, self: id, alias, ...settings },
        { seeding: [], following: [], replicas: [], reservedUntil, beforeLeap },
      ),
      give: (...inputs: Input[]) => {
        for (const input of [...inputs, { type: "tick" } as const]) {
          const { state, events, actions } = step(self.state, input, {
            now: epochMs + now,
            wallClock: epochMs + now + self.skewMs,
          })
          self.state = state
          self.actions.push(...actions)
          for (const event of events)
            if (event.type === "heard") heard.set(subjectOf(event.announcement), event.announcement)
          actions.forEach(act)
        }
      },
      /** Another program's name for its node announcement. */
      agent: undefined as string | undefined,
      signed: (statement) => ({
        type: "announcement",
        author: id,
        statement: self.agent && statement.type === "node" ? { ...statement, agent: self.agent } : statement,
        bytes: new Uint8Array(),
      }),
      receive: (link, message, isAuthentic = true) => {
        if (message.type !== "announcement") return self.give({ type: "received", link, message })
        const isAuthorKnown = heard.has(`node ${message.author} undefined`)
        const facts = {
          isAuthentic,
          previous: heard.get(subjectOf(message)),
          isAuthorKnown,
          isAddressBookFull: false,
          isRoutingTableFull: faults.isRoutingTableFull,
        }
        self.give({ type: "announced", link, announcement: message, facts })
      },
      seed: (name: string, policy = "all") => self.give({ type: "seeding", repo: repoOf(name), policy }),
      /** Moves its own signed refs on by one. The first write founds the repository, private if given an audience. */
      write: (name: string, audience?: { id: string }[]) => {
        const repo = repoOf(name)
        const before = lookUp(self.state.replicas, repo)
        const founded = before ?? {
          repo,
          delegates: [id],
          audience: audience?.map((member) => member.id) ?? null,
        }
        const namespaces = {
          ...before?.namespaces,
          [id]: versionOid(alias, versionIn(before?.namespaces[id]) + 1),
        }
        const seeding = before ? [] : [{ type: "seeding", repo, policy: "all" }]
        self.give(...seeding, { type: "stored", repo, status: { ...founded, namespaces }, changed: [id] })
      },
      versionOf: (name: string, of: { id: string }) =>
        versionIn(lookUp(self.state.replicas, repoOf(name))?.namespaces[of.id]),
      linkTo: (other: { id: string }) => sessionWith(self.state, other.id),
      peers: () => allSessions(self.state).map(({ peer }) => names.get(peer)),
    }
    return self
  }

  /** `host` is the address that each sees the other at. Those kept for documentation stand for public ones. */
  const connect = (
    dialer,
    listener,
    { isSecure = true, host }: { isSecure?: boolean; host?: string } = {},
  ) => {
    const end = (from, to, direction) => ({
      node: from,
      link: {
        id: ++linkCount,
        peer: to.id,
        direction,
        transport: "story",
        isSecure,
        address: to.alias,
        host,
        publicHost: host && (host.startsWith("203.0.113.") || !isLocalHost(host)) ? host : undefined,
      },
    })
    const ends = [end(dialer, listener, "outbound"), end(listener, dialer, "inbound")]
    ends.forEach(({ node: own, link }, index) => own.farEnds.set(link.id, ends[1 - index]))
    for (const { node: own, link } of ends) own.give({ type: "connected", link, since: 0 })
  }

  const wait = (durationMs: number) => {
    const end = now + durationMs
    while (agenda.length > 0 && agenda[0].at <= end) {
      const [{ at, run }] = agenda.splice(0, 1)
      now = at
      run()
    }
    now = end
  }

  return {
    node,
    repoOf,
    connect,
    wait,
    faults,
    note: (text: string) => lines.push(`\n# ${text}`),
    forget: () => void lines.splice(0),
    transcript: () => `${lines.join("\n").trimStart()}\n`,
    /** When each line that matches was written, in milliseconds. */
    timesOf: (pattern: RegExp) =>
      lines.filter((line) => pattern.test(line)).map((line) => Math.round(parseFloat(line) * 1000)),
  }
}
