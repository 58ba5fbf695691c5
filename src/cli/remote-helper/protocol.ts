/** Git's protocol for remote helpers. It works on local storage alone: the node is what talks to the network. */
import { existsSync, readSync } from "node:fs"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { InvalidInput, type SapwoodError, UnknownRepository } from "../../core/errors.ts"
import { homeKey, storagePath } from "../environment.ts"
import { parseRadUrl } from "../git/working-copy.ts"
import { print, tell, whenReady, writeRaw } from "../terminal/output.ts"
import { build, version } from "../version.ts"
import { fetch } from "./fetch.ts"
import { listForFetch, listForPush } from "./list.ts"
import { noOptions, withOption } from "./options.ts"
import { push } from "./push.ts"

function* inputLines(): Generator<string, undefined> {
  const chunk = Buffer.alloc(64 * 1024)
  for (let pending = Buffer.alloc(0), count; (count = whenReady(() => readSync(0, chunk))) > 0;) {
    pending = Buffer.concat([pending, chunk.subarray(0, count)])
    for (let end; (end = pending.indexOf("\n")) >= 0; pending = pending.subarray(end + 1)) {
      const line = pending.toString("utf8", 0, end)
      if (process.env.RAD_DEBUG) tell(`git-remote-rad: ${line}`)
      yield line
    }
  }
}

const answer = (lines: readonly string[]): void => writeRaw(1, [...lines, ""].join("\n"))

export const serveGit = Effect.fnUntraced(function* (
  words: readonly string[],
): Effect.fn.Return<void, SapwoodError> {
  if (words[0] === "--version") return print(`git-remote-rad ${version} (${build.commit})`)
  const address = words.at(-1) ?? ""
  const url = parseRadUrl(address)
  if (url === undefined || words.length > 2) {
    const message = `"${address}" is not a URL of the form rad://<repository> or rad://<repository>/<node>. Git runs this program for such URLs.`
    return yield* new InvalidInput({ message })
  }
  const [{ repo }, { id: self }] = [url, yield* homeKey]
  if (!existsSync(storagePath(repo)))
    return yield* new UnknownRepository({
      message: `${repo} is not stored here. Get it with \`rad seed ${repo}\`.`,
    })
  // For a bare URL, Git passes it in place of the remote's name.
  const remote = words.length === 2 && words[0] !== address ? words[0] : undefined

  const lines = inputLines()
  const batch = (first: string) => {
    const all = [first]
    for (let line; (line = lines.next().value);) all.push(line.slice(line.indexOf(" ") + 1))
    return all
  }
  let options = noOptions
  for (let line; (line = lines.next().value);) {
    const [, verb, rest = ""] = /^(\S+) ?(.*)$/s.exec(line) ?? []
    if (verb === "capabilities") answer(["option", "push", "fetch", ""])
    else if (verb === "option") {
      const [, name = "", value = ""] = /^(\S+) ?(.*)$/s.exec(rest) ?? []
      const next = withOption(options, name, value)
      if (Result.isFailure(next)) return yield* new InvalidInput({ message: next.failure })
      options = next.success ?? options
      answer([next.success ? "ok" : "unsupported"])
    } else if (line === "list for-push") answer([...(yield* listForPush(repo, self)), ""])
    else if (line === "list") answer([...(yield* listForFetch(url)), ""])
    // A second batch follows when Git finds tags that point into the first.
    else if (verb === "fetch") yield* Effect.map(fetch(url, options, batch(rest)), () => answer([""]))
    else if (verb === "push")
      return answer([...(yield* push({ url, self, remote, options }, batch(rest))), ""])
    else return yield* new InvalidInput({ message: `Git sent a command that is not known: ${line}` })
  }
})
