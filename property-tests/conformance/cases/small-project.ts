/** A small repository for the checks in which its content does not matter. */
import { identityRef } from "../../../src/core/git/ref-name.ts"
import { alice } from "../../histories/forge.ts"
import { code } from "../../histories/project.ts"
import type { Peer } from "../peer/peer.ts"
import { fetchFrom, offer } from "./served-repository.ts"
import {
  type ProjectOptions,
  foundProject,
  main,
  type Namespace,
  objectsIn,
  signNamespace,
} from "./repository.ts"

/** Has the peer serve a new repository. `moveOn` gives Alice's branch one more commit there. */
export const offerProject = (peer: Peer, salt: string, options?: ProjectOptions) => {
  const project = foundProject(salt, options)
  const first = signNamespace(project, alice, { [main]: code.left })
  const second = signNamespace(project, alice, { [main]: code.joined }, first)
  const serve = offer(peer, project.id, objectsIn([project, second]))
  const show = ({ refs }: Namespace) => serve({ [identityRef]: project.root, ...refs })
  show(first)
  return {
    ...project,
    first,
    second,
    moveOn: () => show(second),
    seed: () => peer.connection.bench.ask(`seed ${project.id}`, (node) => node.seed(project.id, "all")),
  }
}

/** The same, and the node clones it. */
export const clonedProject = async (peer: Peer, salt: string, options?: ProjectOptions) => {
  const project = offerProject(peer, salt, options)
  await project.seed()
  await fetchFrom(peer, project.id)
  return project
}
