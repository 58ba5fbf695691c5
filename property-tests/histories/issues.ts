import fc from "fast-check"
import { issueType } from "../../src/core/cob/issue.ts"
import { assignees, embeds, labels, reaction, type Resource, text, under } from "./discussion.ts"
import { people, type Person } from "./forge.ts"
import { type Move, type Playbook, type Scene, type Script, scripts } from "./script.ts"

export const issueKinds = [
  "comment",
  "edit",
  "lifecycle",
  "label",
  "assign",
  "comment.edit",
  "comment.redact",
  "comment.react",
] as const
type Kind = (typeof issueKinds)[number]

const states = [
  { status: "open" },
  { status: "closed", reason: "solved" },
  { status: "closed", reason: "other" },
]

const move = (scene: Scene, type: Kind, delegates: readonly Person[]): Move => {
  const { choose, by } = scene
  const [description] = scene.known("comment")
  const comment = scene.target("comment")
  const act = (allowed: readonly (Person | undefined)[], fields: object): Move => {
    by([choose(delegates), ...allowed.filter((who) => who !== undefined)])
    return { actions: [{ type, ...fields }] }
  }
  switch (type) {
    case "comment": {
      const fields = { body: text(scene), replyTo: choose([comment?.id, undefined]), embeds: embeds(choose) }
      return { ...act(people, fields), makes: { what: "comment" } }
    }
    case "edit":
      return act([description?.author], { title: text(scene) })
    case "lifecycle":
      return act([description?.author], { state: choose(states) })
    case "label":
      return act([], { labels: labels(choose) })
    case "assign":
      return act([], { assignees: assignees(choose) })
    case "comment.edit":
      return act([comment?.author], { id: comment?.id, body: text(scene), embeds: embeds(choose) })
    case "comment.redact":
      return comment === description && !scene.isReckless
        ? move(scene, "comment", delegates)
        : act([comment?.author], { id: comment?.id })
    case "comment.react":
      return act(people, { id: comment?.id, ...reaction(choose) })
  }
}

export const issuePlaybook = (resources: readonly Resource[]): Playbook<Kind> => ({
  type: issueType.name,
  stage: under(resources),
  root: (scene) => ({
    actions: [
      { type: "comment", body: scene.choose(["", text(scene)]), embeds: embeds(scene.choose) },
      { type: "edit", title: text(scene) },
    ],
    makes: { what: "comment" },
  }),
  move,
})

export const issueScripts = (stepsMax: number): fc.Arbitrary<Script<Kind>> =>
  scripts(fc.constantFrom<Kind>("comment", ...issueKinds), stepsMax)
