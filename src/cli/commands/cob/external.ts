/** Types whose rules are a program on `PATH`: `rad-cob-poll` for `org.example.poll`. */
import { spawnSync } from "node:child_process"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { type CobType, defineCob } from "../../../api/cob-type.ts"
import type { Operation } from "../../../api/operation.ts"
import { nodeIdOf } from "../../../core/ids.ts"
import { parseJson, plainJson } from "../../../core/json/parse.ts"
import { limits } from "../../../core/limits.ts"
import { jsonText } from "../../terminal/output.ts"

/** An operation as programs read it. */
export const operationJson = ({
  id,
  actions,
  author,
  time,
  parents,
  related,
  identity,
  manifest,
}: Operation): object => ({
  id,
  actions,
  author: nodeIdOf(author),
  timestamp: time,
  parents,
  related,
  identity,
  manifest,
})

export const programFor = (type: string): string => `rad-cob-${type.split(".").at(-1)}`

/** It runs once for each operation, and its output is the new value. */
export const externalType = (name: string): CobType<unknown, unknown> =>
  defineCob<unknown, unknown>({
    name,
    action: Schema.Unknown,
    namesIdentity: false,
    initial: {},
    reduce: (value, _, turn) => {
      if (turn.index > 0) return value
      const program = programFor(name)
      const input = jsonText(
        { value, op: operationJson(turn.operation), concurrent: turn.concurrent().map(operationJson) },
        0,
      )
      const { stdout, status } = spawnSync(program, {
        input,
        encoding: "utf8",
        stdio: ["pipe", "pipe", "inherit"],
        maxBuffer: limits.intakeSizeMaxBytes,
      })
      // Only the output decides, as in Heartwood: nodes must agree on which operations count.
      return Result.match(parseJson(stdout ?? ""), {
        onSuccess: plainJson,
        onFailure: () => turn.refuse(`${program} printed no JSON, and ended with status ${status}`),
      })
    },
  })
