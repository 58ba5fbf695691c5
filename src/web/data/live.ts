/** Keeps what is on screen current: whenever the node reports a change, each live query is asked again. */
import { createContext } from "preact"
import { useContext, useEffect, useMemo, useState } from "preact/hooks"
import type { Session } from "../../http/resources.ts"
import { ApiError, get, request, secret } from "./api.ts"
import { makeStore } from "./store.ts"

const [gatherMs, retryMs] = [60, 1500]

/** No answer at all, and the one that is given while a node starts or stops. */
const outages = new Set([0, 503])

const generation = makeStore(0)
export const isConnected = makeStore(true)

let gathering: number | undefined

export const refresh = (): void => {
  gathering ??= window.setTimeout(() => {
    gathering = undefined
    generation.set(generation.get() + 1)
  }, gatherMs)
}

/** Only a tab that is in view holds the feed open, because a browser allows six connections to one server. */
export const followChanges = async (): Promise<never> => {
  let visibility: AbortController
  const flip = () => visibility.abort()
  document.addEventListener("visibilitychange", flip)
  // A visitor's feed leaves out what is private.
  secret.listen(flip)
  for (;;) {
    visibility = new AbortController()
    const flipped = new Promise((resolve) => visibility.signal.addEventListener("abort", resolve))
    if (document.hidden) await flipped
    else {
      try {
        const init = {
          headers: { accept: "text/event-stream" },
          signal: visibility.signal,
          cache: "no-store",
        } as const
        const reader = (await request("changes?after=now", init)).body
          ?.pipeThrough(new TextDecoderStream())
          .getReader()
        isConnected.set(true)
        refresh()
        for (let read = await reader?.read(); read?.done === false; read = await reader?.read())
          if (read.value !== ":\n\n") refresh()
      } catch {
        if (!visibility.signal.aborted) isConnected.set(false)
      }
      await Promise.race([flipped, new Promise((resolve) => setTimeout(resolve, retryMs))])
    }
  }
}

export interface Query<A> {
  readonly value?: A
  readonly error?: Error
}

/** One request is out at a time. The last value stays while the next loads, and while the node cannot be reached. */
export const useQuery = <A>(
  key: string | undefined,
  load: () => Promise<A>,
  version: unknown = 0,
): Query<A> => {
  const [state, setState] = useState<Query<A> & { readonly owner?: object }>({})
  const owner = useMemo(() => ({ isLoading: false, isStale: false, isGone: false, load }), [key])
  owner.load = load
  useEffect(() => () => void (owner.isGone = true), [owner])
  useEffect(() => {
    const run = async () => {
      for (owner.isLoading = true; owner.isStale && !owner.isGone;) {
        owner.isStale = false
        const next: Query<A> = await owner.load().then(
          (value) => ({ value }),
          (error: Error) => ({ error }),
        )
        const isOutage = next.error instanceof ApiError && outages.has(next.error.status)
        if (!owner.isGone) setState((last) => (isOutage && last.owner === owner ? last : { ...next, owner }))
      }
      owner.isLoading = false
    }
    owner.isStale = true
    if (key !== undefined && !owner.isLoading) void run()
  }, [owner, version])
  return state.owner === owner ? state : {}
}

export const useGeneration = generation.use

export const useLive = <A>(path: string | undefined): Query<A> =>
  useQuery(path, () => get<A>(path ?? ""), useGeneration())

/** For what is addressed by the id of a commit. */
export const useFixed = <A>(path: string | undefined): Query<A> => useQuery(path, () => get<A>(path ?? ""))

const shared = new Map<string, { readonly at: number; readonly answer: Promise<unknown> }>()
secret.listen(() => shared.clear())

/** For what many parts of a view ask at once. They share one answer until it is `ageMaxMs` old. */
export const useShared = <A>(path: string, ageMaxMs: number, version: unknown): Query<A> => {
  const load = () => {
    const known = shared.get(path)
    if (known && Date.now() - known.at < ageMaxMs) return known.answer as Promise<A>
    const answer = get<A>(path)
    shared.set(path, { at: Date.now(), answer })
    return answer
  }
  return useQuery(path, load, version)
}

const pollMs = 2000

/** For connections, which are not in the feed of changes. */
export const usePolled = <A>(path: string): Query<A> => {
  const [tick, setTick] = useState(0)
  useEffect(() => {
    const timer = setInterval(() => document.hidden || setTick(Date.now()), pollMs)
    return () => clearInterval(timer)
  }, [])
  return useShared(path, pollMs / 2, tick)
}

export const SessionContext = createContext<Session | undefined>(undefined)

export const useSession = (): Session => useContext(SessionContext) as Session
