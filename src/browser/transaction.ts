/** IndexedDB's requests and transactions as Promises. */

/** The log and the repositories, and the key that WebCrypto keeps. */
export type StoreName = "entries" | "keys"

// Browsers leave the message of some failures blank, that of a full quota among them.
const failureOf = (error: DOMException | null): Error =>
  new Error([error?.name ?? "AbortError", error?.message].filter(Boolean).join(": "))

export const resultOf = <A>(request: IDBRequest<A>): Promise<A> =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result)
    request.onerror = () => reject(failureOf(request.error))
  })

export const openConnection = (name: string): Promise<IDBDatabase> => {
  const request = indexedDB.open(name, 1)
  request.onupgradeneeded = () => {
    for (const store of ["entries", "keys"] satisfies StoreName[]) request.result.createObjectStore(store)
  }
  return resultOf(request)
}

/**
 * `ask` makes its requests all at once, and gives a function that reads their results. That is called only if the whole
 * transaction has succeeded. A `strict` write waits for the disk.
 */
export const transact = <A>(
  connection: IDBDatabase,
  name: StoreName,
  kind: "read" | "relaxed" | "strict",
  ask: (store: IDBObjectStore) => () => A,
): Promise<A> =>
  new Promise<() => A>((resolve, reject) => {
    const transaction =
      kind === "read"
        ? connection.transaction(name)
        : connection.transaction(name, "readwrite", { durability: kind })
    transaction.onabort = () => reject(failureOf(transaction.error))
    try {
      const results = ask(transaction.objectStore(name))
      transaction.oncomplete = () => resolve(results)
    } catch (error) {
      // Otherwise the requests before the faulty one would be committed.
      transaction.abort()
      throw error
    }
  }).then((results) => results())
