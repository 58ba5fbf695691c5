/** What the corner of the page tells: the progress of the writes that were made here, and errors. */
import type { Transaction } from "../../api/transactions.ts"
import { secret, send } from "./api.ts"
import { refresh } from "./live.ts"
import { makeStore } from "./store.ts"

const watchedMax = 3

export const watched = makeStore<readonly string[]>([])
export const problem = makeStore<string | undefined>(undefined)

secret.listen(() => watched.set([]))

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error))

export const notify = (error: unknown): void => problem.set(messageOf(error))

export const write = async (
  method: string,
  path: string,
  body?: object,
): Promise<{ readonly id: string }> => {
  const answer = await send<{ id: string; transaction?: Transaction }>(method, path, body)
  if (answer.transaction) watched.set([...watched.get(), answer.transaction.id].slice(-watchedMax))
  refresh()
  return answer
}
