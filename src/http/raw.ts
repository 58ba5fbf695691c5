/** Files and archives as they are. */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as HttpServerResponse from "effect/http/HttpServerResponse"
import { InvalidInput, NotFound } from "../core/errors.ts"
import { type Oid, parseOid } from "../core/ids.ts"
import { limits } from "../core/limits.ts"
import { Refusal } from "./failure.ts"
import { headersOfFile } from "./file-headers.ts"
import { isRead } from "./guard.ts"
import { isSignedIn, pathForGit, type Visit } from "./site.ts"
import { blobAt, commitNamed, openSource, readBlob, type Source } from "./source/objects.ts"

type Response = HttpServerResponse.HttpServerResponse

/** By itself, Git reads a file of up to 512 MiB into memory whole, and maps all of its pack. */
const streaming = ["core.bigFileThreshold=1m", "core.packedGitWindowSize=4m", "core.packedGitLimit=16m"]

const chunksOf = async ({ visit, info }: Source, id: Oid) => {
  const [{ git, deltaFiles }, repository] = [visit, pathForGit(info)]
  const chunks = git.stream({ repository, command: ["cat-file", "blob", id], settings: streaming })
  if (isSignedIn(visit)) return chunks
  const { output: base } = await Effect.runPromise(
    git.run({ repository, command: ["cat-file", "--batch-check=%(deltabase)"] }, id),
  )
  const isDelta = !/^0+\s*$/.test(base.toString())
  const turn = Effect.acquireRelease(deltaFiles.take(1), () => deltaFiles.release(1), { interruptible: true })
  return isDelta ? Stream.unwrap(Effect.as(turn, chunks)) : chunks
}

/** A large file comes from Git as the reader takes it, so that downloads do not fill the node's memory. */
const file = async (source: Source, id: Oid, path = ""): Promise<Response> => {
  const { visit, code } = source
  const wholeMaxBytes = isSignedIn(visit) ? limits.embedSizeMaxBytes : limits.httpRawSizeMaxBytes
  const { type, sizeBytes } = await code.info(id)
  if (type !== "blob" || sizeBytes <= wholeMaxBytes) {
    const bytes = await readBlob(source, id, wholeMaxBytes)
    return HttpServerResponse.uint8Array(bytes, { headers: await headersOfFile(path, bytes) })
  }
  const chunks = await chunksOf(source, id)
  const start = await Effect.runPromise(Stream.runHead(chunks), { signal: visit.signal })
  const headers = await headersOfFile(
    path,
    Option.getOrElse(start, () => Uint8Array.of()),
  )
  return HttpServerResponse.stream(chunks, {
    headers,
    contentType: headers["content-type"],
    contentLength: sizeBytes,
  })
}

const archiveTypes = { "tar.gz": "application/gzip", tar: "application/x-tar", zip: "application/zip" }
const archivePattern = /^(.+)\.(tar\.gz|tar|zip)$/

const archive = async (source: Source, project: string, wanted: string): Promise<Response> => {
  const [, revision = wanted, format = "tar.gz"] = archivePattern.exec(wanted) ?? []
  const commit = await commitNamed(source, revision)
  // A project's name comes from a stranger, and goes into a header and into the paths that are unpacked.
  const name = `${project}-${revision}`.replaceAll(/[^\w.+-]|^\./g, "-")
  const prefix = source.visit.url.searchParams.get("prefix") === "false" ? [] : [`--prefix=${name}/`]
  const call = {
    repository: pathForGit(source.info),
    command: ["archive", `--format=${format}`, ...prefix, commit],
    settings: streaming,
  }
  return HttpServerResponse.stream(source.visit.git.stream(call), {
    contentType: archiveTypes[format as keyof typeof archiveTypes],
    headers: { "content-disposition": `attachment; filename="${name}.${format}"` },
  })
}

const checkedOid = (text: string) => {
  const oid = parseOid(text)
  if (oid === undefined)
    throw new InvalidInput({ message: "Invalid path: expected an object id of 40 hex digits." })
  return oid
}

export const answerRaw = async (visit: Visit): Promise<Response | undefined> => {
  if (!isRead(visit.method))
    throw new Refusal("MethodNotAllowed", "Raw files can only be read.", { allow: "GET" })
  const [name = "", first = "", ...rest] = visit.url.pathname.split("/").slice(2).map(decodeURIComponent)
  const source = await openSource(visit, name)
  const [path, project] = [rest.join("/"), source.info.project?.name ?? "repository"]
  if (path === "") {
    const [, commit] = archivePattern.exec(first) ?? []
    return commit === undefined ? undefined : (checkedOid(commit), archive(source, project, first))
  }
  if (first === "archive") return archive(source, project, path)
  if (first === "blobs") return file(source, checkedOid(path))
  const commit = first === "head" ? source.info.head : checkedOid(first)
  if (commit === null) throw new NotFound({ message: "The repository has no canonical head." })
  return file(source, await blobAt(source, commit, path), path)
}
