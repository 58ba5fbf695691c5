import fc from "fast-check"
import { patchType } from "../../src/core/cob/patch/patch.ts"
import { assignees, embeds, labels, reaction, type Resource, text, under } from "./discussion.ts"
import { dave, people, type Person, unknownId } from "./forge.ts"
import { code } from "./project.ts"
import { type Choose, type Move, type Playbook, type Scene, type Script, scripts } from "./script.ts"

export const patchKinds = [
  "edit",
  "label",
  "lifecycle",
  "assign",
  "merge",
  "revision",
  "revision.edit",
  "revision.react",
  "revision.redact",
  "revision.comment",
  "revision.comment.edit",
  "revision.comment.redact",
  "revision.comment.react",
  "review",
  "review.edit",
  "review.edit.v2",
  "review.react",
  "review.redact",
  "review.comment",
  "review.comment.edit",
  "review.comment.redact",
  "review.comment.react",
  "review.comment.resolve",
  "review.comment.unresolve",
] as const
type Kind = (typeof patchKinds)[number]

const lines = (start: number, end: number) => ({ type: "lines", range: { start, end } })
const ranges = [
  null,
  lines(1, 3),
  lines(1, 2),
  lines(4, 4),
  lines(9, 2),
  { ...lines(0, 2), type: "chars", line: 7 },
]
const paths = ["a/b", "a/b", "a//b/", "a.b", "./a/b", "a/./b", "/a", "a/../b", ""]

const location = (choose: Choose) =>
  choose([undefined, { commit: code.left, path: choose(paths), old: null, new: choose(ranges) }])

const target = (choose: Choose) =>
  choose(["delegates", "delegates", "delegates", { branch: "release" }, { branch: "refs/heads/release" }])

const judgement = (scene: Scene) => ({
  summary: scene.choose([undefined, text(scene)]),
  verdict: scene.choose(scene.isReckless ? [undefined, undefined, "accept"] : ["accept", "reject"]),
  labels: scene.choose([undefined, labels(scene.choose)]),
})

const newRevision = (scene: Scene): Move => {
  const oid = scene.choose([code.left, code.right])
  const resolves = scene.known("review.comment").map(({ within, id }) => [within, id])
  return {
    actions: [{ type: "revision", description: text(scene), base: code.base, oid, resolves }],
    makes: { what: "revision" },
    forgery: { related: [code.base, oid] },
  }
}

const move = (scene: Scene, type: Kind, delegates: readonly Person[]): Move => {
  const { choose, by, isReckless } = scene
  const [first] = scene.known("revision")
  const place = type.startsWith("review.") ? "review" : "revision"
  const what = type.includes(".comment.") ? `${place}.comment` : place
  const it = scene.target(what)
  // What is to be changed has first to be made.
  if (it === undefined) return move(scene, what as Kind, delegates)
  const names = what === place ? { [place]: it.id } : { [place]: it.within, comment: it.id }
  const act = (allowed: readonly (Person | undefined)[], fields: object): Move => {
    by([choose(delegates), ...allowed.filter((who) => who !== undefined)])
    return { actions: [{ type, ...fields }] }
  }
  switch (type) {
    case "edit":
      return act([first?.author], { title: text(scene), target: target(choose) })
    case "lifecycle":
      return act([first?.author], { state: { status: choose(["open", "draft", "archived"]) } })
    case "label":
      return act([], { labels: labels(choose) })
    case "assign":
      return act([], { assignees: assignees(choose) })
    case "merge": {
      const commit = choose([code.left, code.left, code.joined, isReckless ? unknownId : code.apart])
      const merge = act(isReckless ? [dave] : [], { ...names, commit })
      return { ...merge, forgery: { related: commit === unknownId ? [] : [commit] } }
    }
    case "revision":
      return newRevision(scene)
    case "revision.edit":
      return act([it.author], { ...names, description: text(scene), embeds: embeds(choose) })
    case "revision.redact":
      return it === first && !isReckless ? newRevision(scene) : act([it.author], names)
    case "revision.react":
      return act(people, { ...names, location: location(choose), ...reaction(choose) })
    case "review":
      return { ...act(people, { ...names, ...judgement(scene) }), makes: { what: type } }
    case "review.edit":
    case "review.edit.v2":
      return act([it.author], { ...names, ...judgement(scene), embeds: embeds(choose) })
    case "revision.comment":
    case "review.comment": {
      const earlier = scene.known(type).filter(({ within }) => isReckless || within === it.id)
      // Each of the two actions reads one spelling, and drops the other.
      const reply = { [choose(["replyTo", "reply_to"])]: choose(earlier)?.id }
      const fields = {
        ...names,
        ...reply,
        body: text(scene),
        location: location(choose),
        embeds: embeds(choose),
      }
      return { ...act(people, fields), makes: { what: type, within: it.id } }
    }
    case "revision.comment.edit":
    case "review.comment.edit":
      return act([it.author], { ...names, body: text(scene), embeds: embeds(choose) })
    case "review.react":
    case "revision.comment.react":
    case "review.comment.react":
      return act(people, { ...names, ...reaction(choose) })
    default:
      return act([it.author], names)
  }
}

export const patchPlaybook = (resources: readonly Resource[]): Playbook<Kind> => ({
  type: patchType.name,
  stage: under(resources),
  root: (scene) => {
    const revision = newRevision(scene)
    const edit = { type: "edit", title: text(scene), target: target(scene.choose) }
    return { ...revision, actions: [...revision.actions, edit] }
  },
  move,
})

export const patchScripts = (stepsMax: number): fc.Arbitrary<Script<Kind>> =>
  scripts(fc.constantFrom<Kind>(...patchKinds, "merge", "merge", "merge", "revision.react"), stepsMax)
