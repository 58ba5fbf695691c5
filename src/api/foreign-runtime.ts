/** An application may run our Effects with a copy of `effect` of its own. One that cannot run them is told so at once. */
import * as Effect from "effect/Effect"
import { InvalidInput } from "../core/errors.ts"

const runBy = (version: string) =>
  new InvalidInput({
    message: `sapwood/effect is being run by ${version}, and needs effect 4.2. Install effect@4.2, or use the Promises of "sapwood".`,
  })

/** Our Effects reach into the fiber that runs them, so it must have all that one of our own has. */
const canRunOurs = (fiber: object): boolean => {
  const ours = Effect.runFork(Effect.void)
  const members = [ours, Object.getPrototypeOf(ours) as object].flatMap((it) =>
    Object.getOwnPropertyNames(it),
  )
  return members.every((name) => name in fiber)
}

/** Effect 3 never starts an Effect or a Layer of ours. It only looks at these members, which therefore throw. */
export const refusingEffect3 = <A extends object>(value: A): A => {
  const refuse = (): never => {
    throw runBy("effect 3")
  }
  for (const name of ["effect/Effect", "effect/Layer", "effect/Utils/YieldWrap"])
    Object.defineProperty(value, Symbol.for(name), { get: refuse })
  return Object.defineProperties(value, { _op: { value: "Commit" }, _op_layer: { get: refuse } })
}

export const onOurRuntime = <A, E, R>(
  effect: Effect.Effect<A, E, R>,
): Effect.Effect<A, E | InvalidInput, R> =>
  refusingEffect3(
    Effect.withFiber((fiber): Effect.Effect<A, E | InvalidInput, R> =>
      canRunOurs(fiber) ? effect : Effect.fail(runBy("another version of effect 4")),
    ),
  )
