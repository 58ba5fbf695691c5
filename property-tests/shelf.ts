/** Forged objects and refs, kept in the form in which the model and `sapwood/protocol` read a repository. */
import type { GitObject } from "../src/core/git/object.ts"
import type { Read, Repository } from "./model/git.ts"

export const readerOf =
  (objects: { get(id: never): GitObject | undefined }): Read =>
  (id) => {
    const object = objects.get(id as never)
    return object && { type: object.type, content: object.data }
  }

export class Shelf {
  readonly objects = new Map<string, GitObject>()
  readonly refs = new Map<string, string>()
  readonly read: Read = readerOf(this.objects)

  /** `null` deletes a ref. */
  put(refs: Iterable<readonly [string, string | null]>, objects: readonly GitObject[] = []): this {
    for (const object of objects) this.objects.set(object.oid, object)
    for (const [name, target] of refs) {
      if (target === null) this.refs.delete(name)
      else this.refs.set(name, target)
    }
    return this
  }

  contents(id: string): Repository {
    return { id, refs: Object.fromEntries(this.refs), read: this.read }
  }
}
