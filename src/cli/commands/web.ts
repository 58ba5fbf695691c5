import { spawn } from "node:child_process"
import * as Effect from "effect/Effect"
import { isSapwoodError, type SapwoodError } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"
import { describeError } from "../../host/files.ts"
import { attachNode, openNode } from "../../index.ts"
import { home, homeConfig, homeKey, signingOptions } from "../environment.ts"
import { command, group } from "../parsing/command.ts"
import { argument, json, option, repeated, toggle } from "../parsing/parameters.ts"
import { repoId, type Value, word } from "../parsing/values.ts"
import { untilStopped } from "../run-program.ts"
import { askPassphrase, withNode } from "../session.ts"
import { complain, done, print, report, tell, warn } from "../terminal/output.ts"
import { canPrompt } from "../terminal/prompt.ts"
import { cyan } from "../terminal/style.ts"
import { table } from "../terminal/table.ts"
import { ago } from "../terminal/words.ts"

const promised = <A>(work: () => Promise<A>): Effect.Effect<A, SapwoodError> =>
  Effect.catchDefect(Effect.promise(work), (error) =>
    isSapwoodError(error) ? Effect.fail(error) : Effect.die(error),
  )

const closing = <A extends { close(): Promise<void> }>(open: () => Promise<A>) =>
  Effect.acquireRelease(promised(open), (opened) => Effect.promise(() => opened.close()))

const http = () => import("../../http/index.ts")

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

const serve = command(
  "web",
  undefined,
  {
    listen: option("listen", word("HOST:PORT"), "Where to listen (default: 127.0.0.1:8080)"),
    noOpen: toggle("no-open", "Do not open a browser"),
    hosts: repeated("host", word("NAME"), "Another name that the server is reached by"),
    aliases: repeated("alias", namedRepo, "A short name for a repository in Git URLs"),
    json,
  },
  function* (input) {
    const [owner, options, { sapwood }] = [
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
    const serving = Effect.gen(function* () {
      // Opened as a node, the home serves the control socket, so other commands keep working.
      const node = yield* closing(() =>
        owner
          ? attachNode(options)
          : openNode({ ...options, ...sapwood, passphrase, about: { program: "rad web" } }),
      )
      const { listen, hosts } = input
      const settings = { node, home: options.home, listen, hosts, aliases: Object.fromEntries(input.aliases) }
      const server = yield* closing(async () =>
        (await http()).serveWeb({ ...settings, onError: (error) => complain(describeError(error)) }),
      )
      const signInLink = server.signInLink()
      if (owner === null)
        warn(
          "Your node is stopped, so this works offline. To go online, stop this and run `rad node start` first.",
        )
      report(input, { url: server.url, signInLink }, () => [
        done(`Serving ${cyan(server.url)} until Ctrl-C`),
        `Sign in with this link, which works once: ${signInLink}`,
      ])
      if (!input.noOpen) openBrowser(signInLink)
      return yield* Effect.never
    })
    yield* untilStopped(Effect.scoped(serving))
  },
)

const name = argument(word("NAME"), "What the token is called")

const list = command("list", "List the tokens (the default)", { json }, function* (input) {
  const tokens = yield* promised(async () => (await http()).listTokens(home().root))
  report(input, tokens, () =>
    table(
      ["Name…", "Created"],
      tokens.map((token) => [token.name, ago(token.createdAt)]),
    ),
  )
  if (tokens.length === 0 && !input.json) tell("No tokens.")
})

const create = command(
  "create",
  "Make a token, and print its secret this once",
  { name, json },
  function* (input) {
    yield* homeKey
    const token = yield* promised(async () => (await http()).createToken(home().root, input.name))
    report(input, token, () => token.secret)
  },
)

const revoke = command("revoke", "End a token", { name }, function* (input) {
  yield* promised(async () => (await http()).revokeToken(home().root, input.name))
  print(done(`Revoked ${input.name}`))
})

export const web = group(
  "web",
  undefined,
  [group("token", "Manage the tokens that scripts sign in with", [list, create, revoke], list)],
  serve,
)
