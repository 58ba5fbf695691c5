/** The calls of a scripted scenario, on nodes with homes on disk that talk over TCP on loopback. */
import { execFileSync } from "node:child_process"
import { writeFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import { expect } from "vitest"
import { stateOf } from "../../simulations/checks/state.ts"
import type { SimulatedNetwork } from "../../simulations/index.ts"
import { keySeedOf } from "../../simulations/world/machine.ts"
import { PeerUnreachable } from "../../src/core/errors.ts"
import { tcp } from "../../transports/tcp/index.ts"
import { eventually, git, offlineNode, temporaryFolder } from "../support/nodes.ts"

export type Network = Pick<SimulatedNetwork, "node" | "commit" | "partition" | "strike" | "heal" | "converge">

const asEffects = (handle) =>
  Object.fromEntries(
    Object.entries(handle).map(([name, member]) => [
      name,
      name === "of"
        ? (type) => asEffects(member(type))
        : typeof member === "function"
          ? (...given) => Effect.promise(() => member(...given))
          : typeof member === "object"
            ? asEffects(member)
            : member,
    ]),
  )

export const realNetwork = (cobTypes): Network => {
  const folder = temporaryFolder()
  const [running, settings, connections] = [new Map(), new Map(), new Set()]
  let side = new Set()
  const isBarred = (one, other) => side.has(one) !== side.has(other)

  /** TCP that drops the connections which cross the partition. */
  const gated = (listen: string) => {
    const inner = tcp({ listen })
    const start = (local) => {
      const admits = (connection) => {
        if (isBarred(local.id, connection.peer)) Effect.runFork(connection.close)
        else connections.add([local.id, connection])
        return !isBarred(local.id, connection.peer)
      }
      const accept = (connection) => admits(connection) && local.accept(connection)
      return Effect.map(inner.start({ ...local, accept }), (endpoint) => ({
        ...endpoint,
        dial: (address) =>
          Effect.filterOrFail(
            endpoint.dial(address),
            admits,
            () => new PeerUnreachable({ message: "Partitioned." }),
          ),
      }))
    }
    return { ...inner, start }
  }

  const node: Network["node"] = async (name, options = settings.get(name)?.options) => {
    if (running.has(name)) return running.get(name)
    const transports = [gated(settings.get(name)?.listen ?? "127.0.0.1:0")]
    const opened = await offlineNode(name, {
      ...options,
      home: join(folder, name),
      keySeed: keySeedOf(name),
      transports,
    })
    settings.set(name, { options, listen: opened.addresses[0].split("@")[1] })
    running.set(name, opened)
    return opened
  }

  return {
    node,
    // The same commit as the simulator's working copy makes.
    commit: async ({ alias, id }, files, parent) => {
      const path = temporaryFolder()
      git(path, "init", "--quiet", "--initial-branch", "main")
      if (parent) {
        const [{ id: repo }] = await running.get(alias).repos.list()
        git(path, "fetch", "--quiet", join(folder, alias, "storage", repo.slice("rad:".length)), parent)
        git(path, "reset", "--quiet", "--hard", parent)
      }
      for (const [name, content] of Object.entries(files)) writeFileSync(join(path, name), content)
      git(path, "add", "--all")
      const seconds = parent ? Number(git(path, "log", "-1", "--format=%ct")) + 1 : 1_700_000_000
      const person = `${alias} <${alias}@${id}> ${seconds} +0000`
      const header = [`tree ${git(path, "write-tree")}`, ...(parent ? [`parent ${parent}`] : [])]
      const input = [...header, `author ${person}`, `committer ${person}`, "", "Change\n"].join("\n")
      const head = execFileSync("git", ["hash-object", "-tcommit", "-w", "--stdin"], {
        cwd: path,
        input,
        encoding: "utf8",
      }).trim()
      git(path, "update-ref", "refs/heads/main", head)
      return { path, head }
    },
    partition: async (...nodes) => {
      side = new Set(nodes.map(({ id }) => id))
      for (const [id, connection] of connections)
        if (isBarred(id, connection.peer)) await Effect.runPromise(connection.close)
    },
    strike: async ({ alias }, fault) => {
      expect(fault).toBe("leave")
      await running.get(alias).close()
      running.delete(alias)
    },
    heal: async () => {
      side = new Set()
      for (const name of settings.keys()) await node(name)
    },
    converge: (id) =>
      eventually(async () => {
        const states = []
        for (const each of running.values()) {
          const repo = await each.repos.get(id)
          const refs = await Promise.all([...running.values()].map((owner) => repo.refs({ node: owner.id })))
          states.push({ refs, state: await Effect.runPromise(stateOf(asEffects(repo), cobTypes)) })
        }
        for (const state of states) expect(state).toEqual(states[0])
        return states[0].state
      }),
  }
}
