/** Reads a stored repository by running Git on it. Names from a request reach Git only on its standard input. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { RepoInfo } from "../../api/repos.ts"
import { decodeUtf8 } from "../../core/bytes.ts"
import { NotFound } from "../../core/errors.ts"
import { limits } from "../../core/limits.ts"
import type { GitCall } from "../../node/git/git-program.ts"
import { Refusal } from "../failure.ts"
import { openRepo, pathForGit, type Visit } from "../site.ts"

export interface Source {
  readonly visit: Visit
  readonly path: string
  readonly head: string | null
}

export const sourceOf = (visit: Visit, { path, head }: RepoInfo): Source => ({ visit, path, head })

export const openSource = async (visit: Visit, name: string): Promise<Source> =>
  sourceOf(visit, (await openRepo(visit, name)).info)

export const runGit = async (
  { visit, path }: Source,
  call: GitCall,
  lines: readonly string[] = [],
): Promise<Buffer> => {
  const chunks: Uint8Array[] = []
  let sizeBytes = 0
  const keep = (chunk: Uint8Array) => {
    chunks.push(chunk)
    if ((sizeBytes += chunk.length) <= limits.httpGitOutputSizeMaxBytes) return Effect.void
    const message = `The answer is larger than ${limits.httpGitOutputSizeMaxBytes} bytes. Clone the repository to read it.`
    return Effect.fail(new Refusal("TooLarge", message))
  }
  const output = visit.git.stream({ ...call, repository: pathForGit({ path }) }, lines.map((line) => `${line}\n`).join(""))
  await Effect.runPromise(visit.gitRuns.withPermit(Stream.runForEach(output, keep)), { signal: visit.signal })
  return Buffer.concat(chunks)
}

export const gitLines = async (source: Source, call: GitCall, lines?: readonly string[]): Promise<string[]> =>
  (await runGit(source, call, lines)).toString().split("\n").slice(0, -1)

interface Described {
  readonly oid: string
  readonly type: string
  readonly sizeBytes: number
}

/** Git would end at these, not report them as missing: a line break, a relative path, or a reflog. */
const unsafeName = /[\0\n\r]|:\.\.?(\/|$)|^[^:]*@\{|^:/

/** Gives nothing for each name that is not there. */
export const describeObjects = async (
  source: Source,
  names: readonly string[],
): Promise<(Described | undefined)[]> => {
  if (names.length === 0) return []
  const safe = names.map((name) => (unsafeName.test(name) ? "" : name))
  return (await gitLines(source, { command: ["cat-file", "--batch-check"] }, safe)).map((line) => {
    const [, oid, type = "", size] = /^([0-9a-f]{40}) (blob|tree|commit|tag) (\d+)$/.exec(line) ?? []
    return oid === undefined ? undefined : { oid, type, sizeBytes: Number(size) }
  })
}

/** The id of the commit that an id, a branch, a tag or another expression names. The default is the canonical head. */
export const commitNamed = async (source: Source, revision = source.head ?? "HEAD"): Promise<string> => {
  const [found] = await describeObjects(source, [`${revision}^{commit}`])
  if (found?.type !== "commit") throw new NotFound({ message: `There is no commit ${revision}.` })
  return found.oid
}

/** All of them must be there. */
export const readObjects = async (source: Source, oids: readonly string[]): Promise<Buffer[]> => {
  const output = await runGit(source, { command: ["cat-file", "--batch=%(objectsize)"] }, oids)
  let at = 0
  return oids.map(() => {
    const start = output.indexOf("\n", at) + 1
    const end = start + Number(output.toString("latin1", at, start))
    at = end + 1
    return output.subarray(start, end)
  })
}

export const readBlob = async (source: Source, name: string, sizeMaxBytes: number): Promise<Buffer> => {
  const [found] = await describeObjects(source, [name])
  if (found?.type !== "blob") throw new NotFound({ message: `There is no file ${name}.` })
  if (found.sizeBytes > sizeMaxBytes)
    throw new Refusal(
      "TooLarge",
      `The file has ${found.sizeBytes} bytes, and this route gives up to ${sizeMaxBytes}.`,
    )
  return runGit(source, { command: ["cat-file", "blob", found.oid] })
}

/** As Git judges it. */
export const isBinary = (bytes: Buffer): boolean => bytes.subarray(0, 8000).includes(0)

export const contentOf = (bytes: Buffer): { binary: boolean; content: string } => ({
  binary: isBinary(bytes),
  content: decodeUtf8(bytes) ?? bytes.toString("base64"),
})
