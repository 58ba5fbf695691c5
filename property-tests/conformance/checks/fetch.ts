/** What a node takes from a fetch. Whatever it must refuse stands beside, or before, something that it must take. */
import { identityRef } from "../../../src/core/git/ref-name.ts"
import type { Oid } from "../../../src/core/ids.ts"
import { alice, bob, carol, dave, eve, type Person } from "../../histories/forge.ts"
import { code } from "../../histories/project.ts"
import { sentenceOf } from "../cases/difference.ts"
import { type ServedRepository, serveAndCompare, repositoryVector } from "../cases/served-repository.ts"
import {
  type ProjectOptions,
  foundProject,
  main,
  type Namespace,
  objectsIn,
  type Refs,
  refsIn,
  signNamespace,
  within,
} from "../cases/repository.ts"
import { type Check, faultOf, vectorOf } from "../check.ts"

interface Fetch {
  readonly about: string
  readonly served: readonly Namespace[]
  /** Listed by the seed, though nobody signed them. */
  readonly unsigned?: Refs
  /** The default is what was served. */
  readonly held?: readonly Namespace[]
  readonly canonical?: Readonly<Record<string, Oid | null>>
}

type Sign = (owner: Person, refs: Refs, before?: Namespace) => Namespace

interface Rule extends ProjectOptions {
  readonly scope?: "followed"
  readonly fetches: (sign: Sign) => Fetch[]
}

const [topic, tag] = ["refs/heads/topic", "refs/tags/v1"]
const at = (oid: Oid): Refs => ({ [main]: oid })

/** Three times of one namespace: two that follow the first, and so fork from each other. */
const forking = (sign: Sign, owner: Person) => {
  const first = sign(owner, at(code.base))
  return { first, left: sign(owner, at(code.left), first), right: sign(owner, at(code.right), first) }
}

const rules: Readonly<Record<string, Rule>> = {
  "signed refs are followed forwards, backwards and into deletion": {
    fetches: (sign) => {
      const first = sign(alice, { [main]: code.left, [topic]: code.right, [tag]: code.base })
      const second = sign(alice, { [main]: code.joined, [topic]: code.apart }, first)
      const third = sign(alice, at(code.base), second)
      return [
        { about: "alice has two branches and a tag", served: [first], canonical: at(code.left) },
        { about: "she advances main, rewrites topic and deletes the tag", served: [second] },
        { about: "she rewinds main and deletes topic", served: [third], canonical: at(code.base) },
      ]
    },
  },

  "a ref has the value that was signed, whatever the seed lists": {
    fetches: (sign) => [
      {
        about:
          "the seed lists alice's main elsewhere, a branch that she never signed, and canonical refs of its own",
        served: [sign(alice, at(code.left))],
        unsigned: {
          ...within(alice, { [main]: code.apart, [topic]: code.apart }),
          ...at(code.apart),
          [tag]: code.apart,
        },
        canonical: { [main]: code.left, [tag]: null },
      },
    ],
  },

  "a namespace without signed refs is left out": {
    fetches: (sign) => [
      {
        about: "the seed lists a branch of eve's, who has signed nothing",
        served: [sign(alice, at(code.left))],
        unsigned: within(eve, at(code.apart)),
      },
    ],
  },

  "a seed that is behind, or lacks a namespace, takes nothing away": {
    fetches: (sign) => {
      const [hers, his, daves] = [forking(sign, alice), forking(sign, bob), forking(sign, dave)]
      const eves = sign(eve, at(code.base))
      return [
        { about: "alice, bob, dave and eve have refs", served: [hers.left, his.left, daves.first, eves] },
        {
          about: "the seed has older refs of alice and bob, newer ones of dave, and none of eve",
          served: [hers.first, his.first, daves.left],
          held: [hers.left, his.left, daves.left, eves],
        },
      ]
    },
  },

  "signed refs that fork are skipped": {
    fetches: (sign) => {
      const [hers, his] = [forking(sign, alice), forking(sign, bob)]
      return [
        { about: "alice, the delegate, and bob have refs", served: [hers.first, his.left] },
        {
          about: "alice's advance, and bob's fork",
          served: [hers.left, his.right],
          held: [hers.left, his.left],
        },
      ]
    },
  },

  "a delegate's fork fails the whole fetch": {
    // Bob alone would meet the threshold.
    delegates: [alice, bob],
    fetches: (sign) => {
      const [hers, his] = [forking(sign, alice), forking(sign, bob)]
      const start = [hers.left, his.first]
      return [
        { about: "alice and bob, both delegates, have refs", served: start },
        { about: "alice's fork, and bob's advance", served: [hers.right, his.left], held: start },
        { about: "only bob's advance", served: [hers.left, his.left] },
      ]
    },
  },

  "a clone needs as many delegates as the threshold": {
    delegates: [alice, bob, carol],
    threshold: 2,
    fetches: (sign) => {
      const [hers, his, eves] = [
        sign(alice, at(code.left)),
        sign(bob, at(code.left)),
        sign(eve, at(code.left)),
      ]
      return [
        {
          about: "two of three delegates are needed, and the seed has alice and eve",
          served: [hers, eves],
          held: [],
        },
        { about: "it has bob, a second delegate, too", served: [hers, his, eves], canonical: at(code.left) },
      ]
    },
  },

  "a seed cannot pass off another repository": {
    fetches: (sign) => {
      const other = foundProject("another")
      const foreign = signNamespace(other, alice, at(code.apart))
      return [
        {
          about: "the seed serves another repository of alice's, with its identity",
          served: [{ ...foreign, objects: objectsIn([other, foreign]) }],
          unsigned: { [identityRef]: other.root },
          held: [],
        },
        { about: "it serves the right one", served: [sign(alice, at(code.left))] },
      ]
    },
  },

  "the scope `followed` takes the delegates and no stranger": {
    delegates: [alice, bob],
    scope: "followed",
    fetches: (sign) => {
      const held = [sign(alice, at(code.left)), sign(bob, at(code.left))]
      return [
        { about: "the seed has both delegates, and eve", served: [...held, sign(eve, at(code.left))], held },
      ]
    },
  },
}

const repositoryFor = (name: string, rule: Rule): { offered: ServedRepository; story: string[] } => {
  const project = foundProject(name, rule)
  const fetches = rule.fetches((owner, refs, before) => signNamespace(project, owner, refs, before))
  const listed = fetches.map(({ served, unsigned }) => ({
    refs: { [identityRef]: project.root, ...refsIn(served), ...unsigned },
  }))
  const names = Object.keys(refsIn(listed)).filter((ref) => ref.startsWith("refs/namespaces/"))
  const absent = Object.fromEntries(names.map((ref) => [ref, null]))
  return {
    story: fetches.map(({ about }, index) => `Fetch ${index + 1}: ${about}`),
    offered: {
      repository: project.id,
      scope: rule.scope,
      objects: objectsIn([project, ...fetches.flatMap(({ served }) => served)]),
      fetches: fetches.map(({ served, held = served, canonical }, index) => ({
        served: listed[index]?.refs ?? {},
        expected: [{ refs: { ...absent, ...refsIn(held), ...canonical } }],
      })),
    },
  }
}

export const fetchChecks: Check[] = Object.entries(rules).map(([says, rule]) => {
  const name = `fetch: ${says}`
  return {
    name,
    vectors: () => [repositoryVector(repositoryFor(name, rule).offered)],
    run: ({ withBench }) =>
      withBench(async (bench) => {
        const { offered, story } = repositoryFor(name, rule)
        const fault = await serveAndCompare(bench, offered).then(
          ([difference]) => difference && { message: sentenceOf(difference), story },
          (error) => faultOf(error, bench.story),
        )
        return {
          cases: 1,
          faults: fault ? [{ ...fault, vector: vectorOf(name, repositoryVector(offered)) }] : [],
        }
      }),
  }
})
