/** An application may hold a copy of `effect` beside ours. Our parser misreads the schemas of some versions in silence. */
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import * as SchemaAST from "effect/SchemaAST"

/** The nodes are looked at one by one, because a schema of ours can hold those of another copy. */
const nodesOf = (root: SchemaAST.AST): SchemaAST.AST[] => {
  const reached = new Set<object>([root])
  for (const part of reached)
    for (const [key, value] of Object.entries(part) as [string, unknown][])
      if (key !== "annotations" && typeof value === "object" && value !== null) reached.add(value)
  // What a recursive schema refers to may not be defined yet.
  return [...reached].filter(SchemaAST.isAST).filter((node) => node === root || !SchemaAST.isSuspend(node))
}

/** A node and a parser that understand each other agree that an absent field is absent. */
const isUnderstood = (node: SchemaAST.AST): boolean => {
  const bare = Object.create(node, { context: {}, encoding: {} }) as SchemaAST.AST
  const field = Schema.make<Schema.Codec<unknown>>(bare)
  const answer = Result.getOrUndefined(
    Result.try(() => Schema.decodeUnknownResult(Schema.Struct({ field }))({})),
  )
  return answer !== undefined && Result.isFailure(answer) && answer.failure.message.startsWith("Missing key")
}

/** Whether this is an Effect schema that our copy of `effect` reads rightly. */
export const isReadableSchema = (value: unknown): value is Schema.Codec<unknown, unknown> =>
  Schema.isSchema(value) && nodesOf(value.ast).every(isUnderstood)
