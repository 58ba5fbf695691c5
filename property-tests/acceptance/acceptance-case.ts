import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"

/** One law of a port, for any test framework. `run` rejects if the adapter breaks it. */
export interface AcceptanceCase {
  readonly name: string
  readonly run: () => Promise<void>
}

/** Makes a fresh adapter each time that it is run, and releases it with the scope. */
export type MakeAdapter<Service> = Effect.Effect<Service, unknown, Scope.Scope>

/** Laws by name. */
export type Laws<Subject> = Readonly<
  Record<string, (subject: Subject) => Generator<Effect.Effect<unknown, unknown, Scope.Scope>, void, never>>
>

export const casesOf = <Subject>(make: MakeAdapter<Subject>, laws: Laws<Subject>): AcceptanceCase[] =>
  Object.entries(laws).map(([name, law]) => ({
    name,
    run: () =>
      Effect.runPromise(Effect.scoped(Effect.flatMap(make, (subject) => Effect.gen(() => law(subject))))),
  }))
