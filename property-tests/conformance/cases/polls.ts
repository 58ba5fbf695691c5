/** A poll is one ref, the rules that may govern it, and where each of five people has it. */
import fc from "fast-check"
import type { GitObject } from "../../../src/core/git/object.ts"
import { sampleCommit, type SampleCommit, sampleTag } from "../../acceptance/git-samples.ts"
import { people, type Person } from "../../histories/forge.ts"
import { omissions } from "../family.ts"

/** Each commit's parents. A vote is for one of these commits, or for one of two annotated tags. */
const parentsOf = { A: [], B: ["A"], C: ["A"], D: ["B", "C"], E: ["D"], F: ["B"] } as const
export type Choice = keyof typeof parentsOf | "tag 1" | "tag 2"

export interface PollRule {
  readonly pattern: string
  readonly allow: readonly Person[] | "delegates"
  readonly threshold: number
}

export interface Vote {
  readonly voter: Person
  readonly choice: Choice
  /** A vote at the second fetch replaces the voter's first. */
  readonly fetch: 0 | 1
}

export interface Poll {
  /** This and the patterns follow a prefix that keeps the poll apart from others. */
  readonly name: string
  readonly rules: readonly PollRule[]
  readonly votes: readonly Vote[]
  /** Goes into the commits, and so shuffles their ids. */
  readonly edition: number
}

export const delegates = people.slice(0, 3)

export const candidatesOf = (edition: number): Record<Choice, Pick<SampleCommit, "oid" | "objects">> => {
  const made: Record<string, SampleCommit> = {}
  for (const [name, parents] of Object.entries<readonly string[]>(parentsOf))
    made[name] = sampleCommit(
      `${name} ${edition}`,
      parents.flatMap((parent) => made[parent] ?? []),
    )
  for (const [name, target] of [
    ["tag 1", "A"],
    ["tag 2", "B"],
  ] as const) {
    const tag = sampleTag(made[target]?.objects[0] as GitObject)
    made[name] = { oid: tag.oid, objects: [tag] }
  }
  return made
}

export const ancestryOf = (choice: Choice): string => {
  const parents: readonly string[] | undefined = parentsOf[choice as keyof typeof parentsOf]
  if (parents === undefined) return `${choice} is an annotated tag`
  return `${choice} ${parents.length === 0 ? "is the first commit" : `follows ${parents.join(" and ")}`}`
}

/** These and all that are behind them, oldest first. */
export const withAncestors = (choices: readonly Choice[]): Choice[] => {
  const reached = new Set(choices)
  for (const choice of reached)
    for (const parent of parentsOf[choice as keyof typeof parentsOf] ?? []) reached.add(parent)
  return [...reached].sort()
}

const commits = Object.keys(parentsOf) as Choice[]
const often = <A>(arbitrary: fc.Arbitrary<A>, weight: number) => ({ arbitrary, weight })

const rule = (pattern: fc.Arbitrary<string>, voters: fc.Arbitrary<PollRule["allow"]>) =>
  fc.tuple(pattern, voters, fc.nat()).map(([text, allow, dice]): PollRule => ({
    pattern: text,
    allow,
    threshold: 1 + (dice % (allow === "delegates" ? delegates : allow).length),
  }))

const votesAmong = (choices: readonly Choice[]): fc.Arbitrary<Vote[]> => {
  const round = (fetch: Vote["fetch"], minLength: number, maxLength: number) =>
    fc
      .tuple(
        fc.shuffledSubarray([...people], { minLength, maxLength }),
        fc.array(fc.constantFrom(...choices), { minLength: maxLength, maxLength }),
      )
      .map(([voters, picked]) => voters.map((voter, at) => ({ voter, choice: picked[at] as Choice, fetch })))
  return fc.tuple(round(0, 3, 5), round(1, 0, 3)).map((rounds) => rounds.flat())
}

/** One rule, and votes among a few candidates. */
export const contests: fc.Arbitrary<Poll> = fc.record({
  name: fc.constant("it"),
  rules: fc.tuple(
    rule(
      fc.constant("it"),
      fc.oneof(
        often<PollRule["allow"]>(fc.constant(people), 6),
        fc.constant("delegates" as const),
        fc.subarray([...people], { minLength: 1 }),
      ),
    ),
  ),
  votes: fc
    .oneof(
      often(fc.subarray(commits, { minLength: 2 }), 5),
      fc.subarray<Choice>(["A", "B", "tag 1", "tag 2"], { minLength: 2 }),
    )
    .chain(votesAmong),
  edition: fc.nat(15),
})

const names = ["a", "ab", "a/b", "a/b/c", "a/x/c", "ab/c", "axb", "b/a", "c"]
const patterns = [
  "*",
  "a",
  "a*",
  "*a",
  "*b",
  "a*b",
  "*/a",
  "*/c",
  "a/*",
  "a/b",
  "a/b*",
  "a/b/*",
  "a/*/c",
  "a*/c",
  "*b/c",
]

/** Each of several rules allows one person, and no two people agree. So the result shows which rule was used. */
export const overlaps: fc.Arbitrary<Poll> = fc.record({
  name: fc.constantFrom(...names),
  rules: fc
    .shuffledSubarray(patterns, { minLength: 3, maxLength: people.length })
    .map((some) => some.map((pattern, at) => ({ pattern, allow: people.slice(at, at + 1), threshold: 1 }))),
  votes: fc.constant(people.map((voter, at): Vote => ({ voter, choice: commits[at] as Choice, fetch: 0 }))),
  edition: fc.constant(0),
})

export const smallerPolls = (poll: Poll): Poll[] => {
  const { votes, rules } = poll
  const last = votes.filter((vote) => vote === votes.findLast(({ voter }) => voter === vote.voter))
  const isMoved = votes.some(({ fetch }) => fetch === 1)
  return [
    ...(isMoved ? [{ ...poll, votes: last.map((vote): Vote => ({ ...vote, fetch: 0 })) }] : []),
    ...omissions(votes).map((fewer) => ({ ...poll, votes: fewer })),
    ...omissions(rules).map((fewer) => ({ ...poll, rules: fewer })),
    ...rules.flatMap((one, at) =>
      one.threshold > 1 ? [{ ...poll, rules: rules.with(at, { ...one, threshold: one.threshold - 1 }) }] : [],
    ),
  ]
}
