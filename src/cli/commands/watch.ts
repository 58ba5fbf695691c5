import { existsSync } from "node:fs"
import * as Effect from "effect/Effect"
import { InvalidInput, TimedOut, UnknownRepository } from "../../core/errors.ts"
import { isQualifiedRefName, namespaced } from "../../core/git/ref-name.ts"
import { homeKey, storagePath } from "../environment.ts"
import { askGit, inStorage } from "../git/run-git.ts"
import { repoOrCurrent } from "../git/working-copy.ts"
import { command } from "../parsing/command.ts"
import { json, option, repoFlag, required } from "../parsing/parameters.ts"
import { duration, nodeId, oid, positive, word } from "../parsing/values.ts"
import { report } from "../terminal/output.ts"

const absent = "0".repeat(40)

/** It reads Git's refs and never opens the home, so it keeps nobody waiting. */
export const watch = command(
  "watch",
  undefined,
  {
    ref: required("refstr ref r", word("REF"), "The full name of the ref, such as refs/heads/main"),
    repo: repoFlag,
    node: option("node n", nodeId, "Whose ref; by default, yours"),
    target: option("target t", oid, "Wait for this value, instead of any change"),
    interval: option("interval i", positive, "Milliseconds between looks (default: 1000)"),
    timeout: option("timeout", duration, "Give up after this long, and exit with 1"),
    json,
  },
  function* (input) {
    const { ref, target, timeout = Infinity } = input
    if (!isQualifiedRefName(ref))
      return yield* new InvalidInput({ message: `"${ref}" is not a full ref name, like refs/heads/main.` })
    const repo = yield* repoOrCurrent(input.repo)
    if (!existsSync(storagePath(repo)))
      return yield* new UnknownRepository({ message: `${repo} is not stored here.` })
    const name = namespaced(input.node ?? (yield* homeKey).id, ref)
    const look = () =>
      askGit(["show-ref", "--verify", "--hash", name], inStorage(storagePath(repo))) ?? absent
    const [initial, deadline] = [look(), Date.now() + timeout]
    let value = initial
    for (; target ? value !== target : value === initial; value = look()) {
      if (Date.now() >= deadline)
        return yield* new TimedOut({ message: `${ref} is still at ${value} after ${timeout} ms.` })
      yield* Effect.sleep(Math.min(input.interval ?? 1000, deadline - Date.now()))
    }
    report(input, value, () => (target ? [] : value))
  },
)
