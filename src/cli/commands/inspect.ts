import { existsSync } from "node:fs"
import * as Effect from "effect/Effect"
import { InvalidInput, type SapwoodError } from "../../core/errors.ts"
import { signedRefsRef } from "../../core/git/ref-name.ts"
import type { RepoId } from "../../core/ids.ts"
import type { AttachedNode } from "../../effect.ts"
import { repoOrCurrent } from "../git/working-copy.ts"
import { atMostOne, command } from "../parsing/command.ts"
import { json, optionalArgument, toggle } from "../parsing/parameters.ts"
import { repoId, text } from "../parsing/values.ts"
import { withPeople } from "../people.ts"
import { withNode } from "../session.ts"
import { jsonText, type Lines, report } from "../terminal/output.ts"
import { bold, dim, yellow } from "../terminal/style.ts"
import { fields, quoted } from "../terminal/table.ts"
import { ago } from "../terminal/words.ts"
import { storedForm } from "./id/view.ts"

const aspects = {
  rid: toggle("rid", "Its id (the default)"),
  payload: toggle("payload", "The payloads of its identity document"),
  identity: toggle("identity", "The whole identity document"),
  delegates: toggle("delegates", "Its delegates"),
  visibility: toggle("visibility", "Whether it is public or private"),
  policy: toggle("policy", "Whether you seed it"),
  refs: toggle("refs", "The refs of each node"),
  sigrefs: toggle("sigrefs", "The signed refs of each node"),
  history: toggle("history", "The identity revisions that were accepted"),
}

type Aspect = keyof typeof aspects

const look = Effect.fnUntraced(function* (
  node: AttachedNode,
  id: RepoId,
  aspect: Exclude<Aspect, "rid">,
): Effect.fn.Return<readonly [data: unknown, lines: Lines], SapwoodError> {
  if (aspect === "policy") {
    const policy = yield* node.policies.of(id)
    return [
      { repo: id, policy },
      policy === "block" ? `${id} is not being seeded` : `${id} is being seeded, with scope ${policy}`,
    ]
  }
  const repo = yield* node.repos.get(id)
  const [{ doc, namespaces }, people] = yield* withPeople(node, repo.info())
  switch (aspect) {
    case "payload":
      return [doc.payload, jsonText(doc.payload)]
    case "identity":
      return [storedForm(doc), jsonText(storedForm(doc))]
    case "visibility":
      return [doc.visibility, doc.visibility.type]
    case "delegates": {
      const delegates = doc.delegates.map((did) => ({ did, alias: people.alias(did) ?? null }))
      return [delegates, delegates.map(({ did, alias }) => (alias ? `${did} (${alias})` : did))]
    }
    case "sigrefs":
      return [namespaces, namespaces.map((one) => `${one.node} ${one.signedRefs} ${one.level ?? "invalid"}`)]
    case "refs": {
      const all = yield* Effect.forEach(namespaces, (one) =>
        Effect.map(
          repo.refs({ node: one.node }),
          (refs) => [one.node, { ...refs, [signedRefsRef]: one.signedRefs }] as const,
        ),
      )
      const lines = all.flatMap(([owner, refs]) => [
        `${bold(owner)} ${people.alias(owner) ?? ""}`.trimEnd(),
        ...Object.entries(refs).map(([name, oid]) => `  ${dim(oid.slice(0, 7))} ${name}`),
      ])
      return [Object.fromEntries(all), lines]
    }
    case "history": {
      const accepted = (yield* repo.identity.get()).revisions
        .filter(({ state }) => state.status === "accepted")
        .reverse()
      const lines = accepted.flatMap((revision) => [
        ...fields({
          Revision: yellow(revision.id),
          Title: revision.title,
          Author: people.name(revision.author),
          Created: ago(revision.createdAt),
          Blob: revision.blob,
        }),
        ...quoted(revision.description),
        jsonText(storedForm(revision.doc)),
        "",
      ])
      return [accepted, lines]
    }
  }
})

export const inspect = command(
  "inspect",
  undefined,
  {
    target: optionalArgument(
      text("RID|PATH"),
      "A repository or a working copy; by default, the one that you are in",
    ),
    ...aspects,
    json,
  },
  function* (input) {
    const aspect = (yield* atMostOne(input, ...(Object.keys(aspects) as Aspect[]))) ?? "rid"
    const { target } = input
    const named = target === undefined ? undefined : repoId.parse(target)
    if (target !== undefined && named === undefined && !existsSync(target))
      return yield* new InvalidInput({ message: `"${target}" is neither a repository id nor a folder.` })
    const id = yield* repoOrCurrent(named, target)
    const [data, lines] = aspect === "rid" ? [id, id] : yield* withNode((node) => look(node, id, aspect))
    report(input, data, () => lines)
  },
)
