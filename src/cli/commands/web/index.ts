import { spawn, spawnSync } from "node:child_process"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import type { NodeCalls } from "../../../api/node.ts"
import type { RepoId } from "../../../core/ids.ts"
import { describeError } from "../../../node/files.ts"
import { homeConfig, homeKey, signingOptions } from "../../environment.ts"
import { command, group } from "../../parsing/command.ts"
import { json, option, repeated, toggle } from "../../parsing/parameters.ts"
import { repoId, type Value, word } from "../../parsing/values.ts"
import { closing } from "../../promised.ts"
import { untilStopped } from "../../run-program.ts"
import { askPassphrase, withNode } from "../../session.ts"
import { complain, done, hint, print, report, tell, warn } from "../../terminal/output.ts"
import { canPrompt } from "../../terminal/prompt.ts"
import { cyan } from "../../terminal/style.ts"
import { quotaOf } from "../node/options.ts"
import { followNodes, forwardingTo } from "./current-node.ts"
import { http } from "./load-http.ts"
import { token } from "./tokens.ts"

const namedRepo: Value<readonly [string, RepoId]> = {
  name: "NAME=RID",
  expected: "a name, = and a repository id",
  parse: (given) => {
    const [name, id = ""] = given.split("=")
    const repo = repoId.parse(id)
    return name && repo ? [name, repo] : undefined
  },
}

const openBrowser = (link: string): void => {
  const program = process.env.BROWSER || (process.platform === "darwin" ? "open" : "xdg-open")
  spawn(program, [link], { detached: true, stdio: "ignore" })
    .on("error", () => warn(`Could not run ${program}. Open the link yourself.`))
    .unref()
}

/** A job in the background that reads the terminal is stopped, as `rad web &` would be. */
const isInForeground = (): boolean => {
  const { stdout } = spawnSync("ps", ["-o", "stat=", "-p", `${process.pid}`], { encoding: "utf8" })
  return stdout?.includes("+") === true
}

const linkLine = (link: string) => `Sign in with this link, which works once: ${link}`

const offerLinks = (newLink: () => string): void => {
  if (!isInForeground()) return
  hint("Press Enter for another link.")
  process.stdin.on("data", () => print(linkLine(newLink()))).resume()
  process.on("SIGCONT", () => (isInForeground() ? process.stdin.resume() : process.stdin.pause()))
}

const serve = command(
  "web",
  undefined,
  {
    listen: option("listen", word("HOST:PORT"), "Where to listen (default: 127.0.0.1:8080)"),
    noOpen: toggle("no-open", "Do not open a browser"),
    hosts: repeated("host", word("NAME"), "Another name that the server is reached by"),
    aliases: repeated("alias", namedRepo, "A short name for a repository in URLs"),
    json,
  },
  function* (input) {
    const [owner, options, config] = [
      yield* withNode((node) => Effect.succeed(node.owner)),
      yield* signingOptions,
      yield* homeConfig,
    ]
    const mustAsk =
      owner === null &&
      !options.passphrase &&
      !options.agentSocket &&
      canPrompt() &&
      (yield* homeKey).isEncrypted
    const passphrase = mustAsk ? yield* askPassphrase() : options.passphrase

    const first = yield* Deferred.make<void>()
    let current: NodeCalls | undefined
    const following = followNodes(
      { ...options, ...config.sapwood, quota: quotaOf(config), passphrase },
      (node, isOnline) => {
        if (!isOnline) hint("Your node is stopped, so the page works offline until `rad node start`.")
        else if (current !== undefined) tell(done("Your node is running"))
        current = node
        Deferred.doneUnsafe(first, Effect.void)
      },
    )
    const serving = Effect.gen(function* () {
      yield* Deferred.await(first)
      const node = forwardingTo(() => current as NodeCalls)
      const { listen, hosts } = input
      const settings = { node, home: options.home, listen, hosts, aliases: Object.fromEntries(input.aliases) }
      const server = yield* closing(async () =>
        (await http()).serveWeb({ ...settings, onError: (error) => complain(describeError(error)) }),
      )
      const signInLink = server.signInLink()
      report(input, { url: server.url, signInLink }, () => [
        done(`Serving ${cyan(server.url)} until Ctrl-C`),
        linkLine(signInLink),
      ])
      if (!input.noOpen) openBrowser(signInLink)
      if (!input.json && canPrompt()) offerLinks(server.signInLink)
      return yield* Effect.never
    })
    yield* untilStopped(Effect.raceFirst(following, Effect.scoped(serving)))
  },
)

export const web = group("web", undefined, [token], serve)
