/** The API of a node that another process runs. */
import { connect } from "node:net"
import { resolve } from "node:path"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import * as Stream from "effect/Stream"
import { withKeysChecked } from "../../api/call-keys.ts"
import { declarationOf } from "../../api/call-table.ts"
import type { Cobs } from "../../api/cobs.ts"
import { ListFilter } from "../../api/discussion.ts"
import { asWrite, handle, isGroup, mapCalls } from "../../api/handle.ts"
import type { AttachedCalls, AttachOptions } from "../../api/node.ts"
import type { Repo } from "../../api/repos.ts"
import { givingCopies } from "../../api/result-copies.ts"
import { writeOptionsIn } from "../../api/write-options.ts"
import { InvalidInput, NodeClosed, SapwoodError } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"
import { withCollections } from "../../engine/calls/custom-cobs.ts"
import type { RawCobs } from "../../engine/calls/custom-fold.ts"
import { describeError } from "../files.ts"
import { encodeFrame, readFrames, type Reply, type Request, type Shape } from "./frames.ts"

const gone = () => new NodeClosed({ message: "The node that owns the home stopped before it answered." })

const tooOld = (wanted: string) =>
  new InvalidInput({ message: `The running node is too old for ${wanted}. Restart it with this version.` })

const replies = (socketPath: string, request: Request): Stream.Stream<Reply, SapwoodError> =>
  Stream.unwrap(
    Effect.gen(function* () {
      const frame = yield* Effect.try({
        try: () => encodeFrame(request),
        catch: (error) =>
          new InvalidInput({ message: `The request cannot be sent to the node: ${describeError(error)}` }),
      })
      const socket = yield* Effect.acquireRelease(
        Effect.sync(() => connect(socketPath).on("error", () => {})),
        (opened) => Effect.sync(() => opened.destroy()),
      )
      socket.write(frame)
      const frames = readFrames(socket)
      const next = Effect.flatMap(
        Effect.tryPromise({ try: () => frames.next(), catch: gone }),
        ({ done, value }) => {
          const reply = value as Reply
          if (done) return Effect.fail(gone())
          if (reply.kind === "error") return Effect.fail(Schema.decodeSync(SapwoodError)(reply.error))
          return reply.kind === "defect" ? Effect.die(new Error(reply.message)) : Effect.succeed(reply)
        },
      )
      return Stream.fromEffectRepeat(next)
    }),
  )

/** Takes out of the last parameter what cannot cross a socket. The caller's side handles the signal. */
const portable = (parameters: readonly unknown[]) => {
  const last = parameters.at(-1)
  if (!isGroup(last) || !("onProgress" in last || "signal" in last))
    return { parameters, onProgress: undefined }
  const { onProgress, signal: _, ...rest } = last
  return {
    parameters: [...parameters.slice(0, -1), rest],
    onProgress: onProgress as ((value: unknown) => void) | undefined,
  }
}

/** The node has a working folder of its own. */
const fromOurFolder = (options: unknown): unknown =>
  isGroup(options) && typeof options.path === "string" && options.path !== ""
    ? { ...options, path: resolve(options.path) }
    : options

/** An older node would ignore these keys, and answer for all issues or patches. */
const isSearch = ([group, call]: readonly string[], [query]: readonly unknown[]): boolean =>
  (group === "issues" || group === "patches") &&
  isGroup(query) &&
  Object.keys(call === "counts" ? ListFilter.fields : { text: true }).some((key) => query[key] !== undefined)

/** Gives nothing if no node answers on the control socket. */
export const connectToOwner = Effect.fnUntraced(function* (
  socketPath: string,
  options: Pick<AttachOptions, "commitSeconds" | "announce">,
): Effect.fn.Return<AttachedCalls<"effect"> | undefined> {
  const hello = Option.flatten(
    yield* Effect.option(Stream.runHead(replies(socketPath, { path: [], parameters: [] }))),
  )
  if (Option.isNone(hello) || hello.value.kind !== "node") return undefined

  const { shape, owner, canSearch } = hello.value
  const knowsWriteOptions = shape.groups["transactions"]?.calls.includes("byKey")

  const resultOf = (reply: Reply): unknown => {
    if (reply.kind === "repo") {
      const repo = build(reply.shape, reply.repo, []) as unknown as Repo<"effect">
      const [raw, { id: self, transactions }] = [repo.cobs as Cobs<"effect"> & RawCobs, node]
      const cobs = withCollections({ self, cobs: raw, info: () => repo.info(), transactions })
      // A collection keeps its states on this side of the socket.
      const of: typeof cobs.of = (type) => {
        if (!Object.hasOwn(raw, "writeRun")) throw tooOld("types of one's own")
        return withKeysChecked(mapCalls(cobs.of(type), givingCopies) as never)
      }
      return handle({ kind: "repo", repo: reply.repo }, { ...repo, cobs: { ...cobs, of } })
    }
    if (reply.kind === "write") return asWrite(reply.value as { transaction: string }, node.transactions)
    return "value" in reply ? reply.value : undefined
  }

  const caller =
    (repo: RepoId | undefined, path: readonly string[]) =>
    (...given: unknown[]) => {
      const { parameters, onProgress } = portable(path[0] === "backup" ? given.map(fromOurFolder) : given)
      const { kind, isWrite } = declarationOf([repo === undefined ? "node" : "repo", ...path].join("."))
      if (isWrite && !knowsWriteOptions && writeOptionsIn(given))
        return Effect.fail(tooOld("idempotencyKey and writtenAt"))
      if (!canSearch && isSearch(path, given)) {
        const refusal = tooOld("a search, or counts with a filter")
        return kind === "feed" ? Stream.fail(refusal) : Effect.fail(refusal)
      }
      const request = {
        repo,
        path,
        parameters,
        caller: { commitSeconds: options.commitSeconds?.(), announce: options.announce },
        wantsProgress: onProgress !== undefined,
      }
      const received = replies(socketPath, request)
      if (kind === "feed") {
        return Stream.map(
          Stream.takeWhile(received, (reply) => reply.kind !== "end"),
          resultOf,
        )
      }
      return received.pipe(
        Stream.tap((reply) => Effect.sync(() => reply.kind === "progress" && onProgress?.(reply.value))),
        Stream.filter((reply) => reply.kind !== "progress"),
        Stream.runHead,
        Effect.map((reply) => resultOf(Option.getOrThrow(reply))),
      )
    }

  const build = (
    shape: Shape,
    repo: RepoId | undefined,
    path: readonly string[],
  ): Record<string, unknown> => ({
    ...shape.data,
    ...Object.fromEntries(shape.calls.map((name) => [name, caller(repo, [...path, name])])),
    ...Object.fromEntries(
      Object.entries(shape.groups).map(([name, group]) => [name, build(group, repo, [...path, name])]),
    ),
  })

  const node = handle(
    { kind: "node" },
    { ...build(shape, undefined, []), owner },
  ) as unknown as AttachedCalls<"effect">
  return node
})
