/** `rad web` keeps a home open while no node runs there, and gives it up when one starts. */
import type { Owner } from "../api/node.ts"

export const standIn = { program: "rad web" } as const

export const makeWaySignal = "SIGUSR2"

export const isStandIn = (owner: Owner | null): boolean => owner?.about.program === standIn.program

/** Whether a node runs in the home, as opposed to a command or `rad web` having it open. */
export const isOnline = <Node extends { readonly owner: Owner | null }>(
  node: Node,
): node is Node & { readonly owner: Owner } => node.owner !== null && !isStandIn(node.owner)
