import * as Effect from "effect/Effect"
import { asWrite } from "../../api/handle.ts"
import type { Transactions, Write } from "../../api/transactions.ts"
import type { SapwoodError } from "../../core/errors.ts"
import type { Oid, RepoId } from "../../core/ids.ts"
import type { Rows } from "../log/table.ts"
import type { Registry, Stored } from "../repository/registry.ts"
import type { Job } from "../write/write-batch.ts"
import type { Writer } from "../write/writer.ts"
import type { WriteContext } from "../write/write-context.ts"
import type { TransactionCalls } from "./transactions.ts"

/** What the calls of the API are made of. */
export interface Services {
  readonly registry: Registry
  readonly writer: Writer
  readonly transactions: TransactionCalls
}

export type Confirmable = Pick<Write<"effect">, "transaction" | "confirmed">

/** The same, for the calls of one repository. */
export interface RepoContext extends Services {
  readonly id: RepoId
  /** The committed views. */
  readonly rows: Rows
  readonly open: Effect.Effect<Stored, SapwoodError>
  readonly submit: <A extends object>(job: Job<A>) => Effect.Effect<A & Confirmable, SapwoodError>
  /** For a write that makes one thing. */
  readonly write: (
    run: (context: WriteContext) => Effect.Effect<Oid, SapwoodError>,
    imported?: Job<unknown>["imported"],
  ) => Effect.Effect<Write<"effect">, SapwoodError>
}

export const repoContext = (services: Services, id: RepoId): RepoContext => {
  const { registry, writer } = services
  const transactions: Pick<Transactions<"effect">, "confirmed"> = services.transactions.api
  // The repository is taken without waiting on anything, so writes queue in the order of their calls.
  const submit: RepoContext["submit"] = (job) =>
    Effect.map(writer.submit(registry.repository(id), job), ({ result, transaction }) =>
      asWrite(Object.assign({}, result, { transaction }), transactions),
    )
  return {
    ...services,
    id,
    rows: registry.log.rows,
    open: registry.open(id),
    submit,
    write: (run, imported) =>
      submit({ imported, run: (context) => Effect.map(run(context), (made) => ({ id: made })) }),
  }
}
