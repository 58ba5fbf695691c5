import fc from "fast-check"
import { jobType } from "../../src/core/cob/job.ts"
import { type Resource, under } from "./discussion.ts"
import { alice, bob, unknownId } from "./forge.ts"
import { code } from "./project.ts"
import { type Move, type Playbook, type Scene, type Script, scripts } from "./script.ts"

const jobKinds = ["Request", "Run", "Finished"] as const
type Kind = (typeof jobKinds)[number]

const [one, other] = ["6f9619ff-8b86-d011-b42d-00c04fc964ff", "00000000-0000-4000-8000-00000000000a"]
const uuids = [one, one.toUpperCase(), one.replaceAll("-", ""), `{${one}}`, `urn:uuid:${one}`, other, other]
const notUuids = [`${one}0`, `0${one}`, one.replace("-", ""), `{${one.replaceAll("-", "")}}`, "run"]

const move = ({ choose, by, isReckless }: Scene, kind: Kind): Move => {
  const among = <A>(sound: readonly A[], unsound: readonly A[]) =>
    choose(isReckless ? [...sound, ...unsound] : sound)
  by([alice, bob])
  const fields = {
    Request: () => ({ oid: code.right }),
    Run: () => ({ uuid: among(uuids, notUuids), log: among(["https://ci.example", "file:///a b"], ["log"]) }),
    Finished: () => ({
      uuid: among(uuids, notUuids),
      reason: among<unknown>(["Succeeded", "Failed"], ["failed", { Failed: null }, { Failed: {} }]),
    }),
  }[kind]()
  return { actions: [{ [kind]: fields, ...among([{}, {}], [{ parents: [] }]) }] }
}

export const jobPlaybook = (resources: readonly Resource[]): Playbook<Kind> => ({
  type: jobType.name,
  stage: under(resources),
  root: ({ choose }) => ({
    actions: [{ Request: { oid: choose([...Array<string>(9).fill(code.left), unknownId]) } }],
    forgery: { related: [code.left] },
  }),
  move,
})

export const jobScripts = (stepsMax: number): fc.Arbitrary<Script<Kind>> =>
  scripts(fc.constantFrom<Kind>(...jobKinds, "Run", "Finished"), stepsMax)
