/** A repository in memory in which every namespace is signed by its node. */
import { namespaced, identityRootRef, signedRefsRef, splitNamespaced } from "../../src/core/git/ref-name.ts"
import { encodeRefList, makeSignedRefsCommit } from "../../src/core/refs/signed-refs.ts"
import { person } from "../../property-tests/histories/forge.ts"
import { founding, projectObjects, repoId } from "../../property-tests/histories/project.ts"
import { foundingRefs } from "../../property-tests/replica.ts"

const keys = new Map(Array.from({ length: 140 }, (_, number) => [person(number).id, person(number)]))

export const signList = (node, refs, { signer = node, parent } = {}) => {
  const list = encodeRefList(new Map(refs))
  return makeSignedRefsCommit({ node: node.id, list, signature: signer.sign(list), parent, seconds: 1 })
}

export const signedCopy = (moves, given = []) => {
  const lists = new Map()
  for (const [full, oid] of new Map([...foundingRefs, ...moves])) {
    const { node, name } = splitNamespaced(full)
    if (!lists.has(node)) lists.set(node, new Map([[identityRootRef, founding.id]]))
    if (oid) lists.get(node).set(name, oid)
  }
  const [refs, all] = [{ "refs/rad/id": founding.id }, [...projectObjects, ...given]]
  for (const [node, list] of lists) {
    const { commit, objects } = signList(keys.get(node), list)
    for (const [name, oid] of [...list, [signedRefsRef, commit]]) refs[namespaced(node, name)] = oid
    all.push(...objects)
  }
  const objects = new Map(all.map((object) => [object.oid, object]))
  const read = (id) => objects.get(id) && { type: objects.get(id).type, content: objects.get(id).data }
  return { id: repoId, refs, read, objects }
}
