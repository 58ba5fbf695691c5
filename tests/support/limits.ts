import { onTestFinished } from "vitest"
import { limits } from "../../src/core/limits.ts"

const stated = { ...limits }

const lift = () => void Object.assign(limits, stated)

/** Lowers limits until the test ends, or until the function that it gives is called. */
export const withLimits = (lowered: Partial<Record<keyof typeof limits, number>>) => {
  Object.assign(limits, lowered)
  onTestFinished(lift)
  return lift
}
