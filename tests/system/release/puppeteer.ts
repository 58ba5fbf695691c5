import { fork } from "node:child_process"
import { once } from "node:events"
import { join } from "node:path"
import { onTestFinished } from "vitest"

/** Starts `puppet.ts` in a project. It is killed when the test ends. */
export const startPuppet = async (project: string) => {
  const child = fork(join(project, "puppet.js"), { execArgv: [] })
  const exited = once(child, "exit")
  const waiting = new Map()
  child.on("message", ({ id, value, error }) =>
    error ? waiting.get(id).reject(Object.assign(new Error(), error)) : waiting.get(id).resolve(value),
  )
  child.on("exit", (status, signal) => {
    for (const { reject } of waiting.values()) reject(new Error(`The process ended: ${signal ?? status}`))
  })
  const ask = (command: string, ...parameters: unknown[]) =>
    new Promise((resolve, reject) => {
      const id = waiting.size
      waiting.set(id, { resolve, reject })
      child.send({ id, command, parameters }, (error) => error && reject(error))
    })
  const kill = async () => {
    child.kill("SIGKILL")
    await exited
  }
  onTestFinished(kill)
  await ask("ready")
  return {
    ask,
    kill,
    node: (...words) => ask("node", ...words),
    repo: (...words) => ask("repo", ...words),
    close: () => ask("node", "close").then(kill),
  }
}

/** A puppet whose node is open, and listens if a transport is named. */
export const openPuppet = async (project: string, home: string, transport?: string) => {
  const puppet = await startPuppet(project)
  return {
    ...puppet,
    ...(await puppet.ask("open", { home, alias: "alice" }, ...(transport ? [transport] : []))),
  }
}
