import * as Effect from "effect/Effect"
import { StorageFailed } from "../../core/errors.ts"
import { homeConfig } from "../environment.ts"
import { command } from "../parsing/command.ts"
import { json, toggle } from "../parsing/parameters.ts"
import { withNode } from "../session.ts"
import { done, report } from "../terminal/output.ts"
import { checking, waiting } from "../terminal/progress.ts"
import { red } from "../terminal/style.ts"
import { counted } from "../terminal/words.ts"

export const doctor = command(
  "doctor",
  undefined,
  { rebuild: toggle("rebuild", "Rebuild the views from the log first"), json },
  function* (input) {
    const configFaults = yield* Effect.match(homeConfig, {
      onSuccess: ({ faults = [] }) => faults.map((message) => ({ area: "config", repo: null, message })),
      onFailure: ({ message }) => [{ area: "config", repo: null, message }],
    })
    const [mendedRows, found] = yield* withNode((node) =>
      Effect.all([
        input.rebuild ? waiting("Rebuilding the views", node.rebuildViews()) : Effect.succeed(null),
        checking((onProgress) => node.check({ onProgress })),
      ]),
    )
    const problems = [...configFaults, ...found]
    report(input, { mendedRows, problems }, () => [
      ...(mendedRows === null ? [] : [done(`Rebuilt the views, and mended ${counted(mendedRows, "row")}`)]),
      ...problems.map(
        ({ area, repo, message }) => `${red("✗")} ${area}${repo ? ` of ${repo}` : ""}: ${message}`,
      ),
      ...(problems.length === 0
        ? [done("The configuration, signatures, refs, log and views are in order")]
        : []),
    ])
    if (problems.length === 0) return
    const remedy = problems.some(({ area }) => area === "views" || area === "log")
      ? " `rad doctor --rebuild` repairs the log and its views."
      : ""
    return yield* new StorageFailed({
      reason: "damaged",
      message: `Found ${counted(problems.length, "problem")}.${remedy}`,
    })
  },
)
