/** Processes that measure the same group take turns, sample by sample, so that neither runs while the other is timed. */
import { fork } from "node:child_process"
import { on, once } from "node:events"

/** In a measuring process: lets the others have a turn, and waits for the next. */
export const passTurn = async (): Promise<void> => {
  if (process.send === undefined) return
  const resumed = once(process, "message")
  process.send("pass")
  await resumed
}

/** Runs `program` once for each environment, and gives the rows of each. One that fails sets the exit code. */
export const runInTurn = async <Row>(
  program: string,
  parameters: readonly string[],
  environments: readonly NodeJS.ProcessEnv[],
): Promise<Row[][]> => {
  async function* turnsOf(env: NodeJS.ProcessEnv, rows: Row[]): AsyncGenerator<void> {
    const child = fork(program, parameters, { env })
    for await (const [message] of on(child, "message", { close: ["close"] })) {
      if (message !== "pass") rows.push(message as Row)
      else {
        yield
        child.send("go")
      }
    }
    if (child.exitCode !== 0) process.exitCode = 1
  }
  const results = environments.map((env) => ({ env, rows: [] as Row[] }))
  const running = new Set(results.map(({ env, rows }) => turnsOf(env, rows)))
  while (running.size > 0) for (const turns of running) if ((await turns.next()).done) running.delete(turns)
  return results.map(({ rows }) => rows)
}
