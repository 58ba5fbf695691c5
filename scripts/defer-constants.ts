/**
 * Rewrites a bundle so that each module's constants are made when first read. A command uses few of the schemas,
 * error classes and functions that it imports, and to make them all takes longer than its own work.
 *
 *     Title = schema(); check = (text) => Title.is(text)
 *
 * becomes one function for the module, which V8 does not even compile if nothing reads from it:
 *
 *     function init(which$) { onMade$(which$); switch (which$) {
 *       case 0: return Title = schema()
 *       case 1: return check = (text) => (Title ?? init(0)).is(text)
 *     } }
 *
 * Whoever runs the bundle provides `onMade$`, and so learns which constants a run has used.
 *
 * This rests on one rule: nothing depends on when a constant is made, or on whether it is. A module's other
 * statements run at the start, in the order of the imports.
 */
import { parse } from "acorn"
import { analyze, type Scope, type Variable } from "eslint-scope"
import type { Node, Program, Statement } from "estree"
import { walk } from "estree-walker"
import MagicString from "magic-string"

/** esbuild wraps a module as `var init = __esm({ "path"() { … } })`, and there assigns what the module declares. */
interface Module {
  readonly init: string
  readonly statements: readonly Statement[]
}

interface Rewriting {
  readonly bundle: string
  /** The modules by their wrappers. */
  readonly modules: ReadonlyMap<Node, Module>
  readonly inits: ReadonlySet<string>
  /** The number of each statement that makes a constant. */
  readonly numbers: Map<Statement, number>
  /** What takes the place of each name that reads a constant. */
  readonly reads: Map<unknown, string>
}

const rangeOf = (node: Node): [start: number, end: number] => node.range as [number, number]

const nameOf = (node: Node | undefined): string => (node?.type === "Identifier" ? node.name : "")

const moduleIn = (wrapper: Node): [wrapper: Node, Module][] => {
  const { id, init } = (wrapper.type === "VariableDeclaration" && wrapper.declarations[0]) || {}
  const [methods] = init?.type === "CallExpression" && nameOf(init.callee) === "__esm" ? init.arguments : []
  const [method] = methods?.type === "ObjectExpression" ? methods.properties : []
  return method?.type === "Property" && method.value.type === "FunctionExpression"
    ? [[wrapper, { init: nameOf(id), statements: method.value.body.body }]]
    : []
}

/** The variable that a statement assigns, if nothing else does and the value takes any making. */
const constantOf = (scope: Scope, statement: Statement): Variable | undefined => {
  if (statement.type !== "ExpressionStatement" || statement.expression.type !== "AssignmentExpression")
    return undefined
  const { left, right } = statement.expression
  const variable = scope.set.get(nameOf(left))
  const isPlainValue = right.type === "Literal" && !("regex" in right)
  const isConstant = variable?.references.filter((reference) => reference.isWrite()).length === 1
  return isConstant && !isPlainValue ? variable : undefined
}

const noteConstants = ({ modules, numbers, reads }: Rewriting, scope: Scope): void => {
  for (const { init, statements } of modules.values()) {
    for (const statement of statements) {
      const variable = constantOf(scope, statement)
      if (variable === undefined) continue
      for (const reference of variable.references)
        if (reference.isRead())
          reads.set(reference.identifier, `(${variable.name} ?? ${init}(${numbers.size}))`)
      numbers.set(statement, numbers.size)
    }
  }
}

/** Its text, with constants made where they are read, and with no call that would load a module. */
const rewritten = ({ bundle, inits, reads }: Rewriting, statement: Node): string => {
  const [start, end] = rangeOf(statement)
  const text = new MagicString(bundle.slice(start, end), { offset: -start })
  walk(statement, {
    enter: (node, parent) => {
      if (node.type === "CallExpression" && inits.has(nameOf(node.callee)))
        text.update(...rangeOf(node), "void 0")
      const value = reads.get(node)
      if (value === undefined) return
      text.update(
        ...rangeOf(node),
        parent?.type === "Property" && parent.shorthand ? `${nameOf(node)}: ${value}` : value,
      )
    },
  })
  return text.toString()
}

const unwrapped = (rewriting: Rewriting, { init, statements }: Module): string[] => {
  const [cases, others] = [[] as string[], [] as string[]]
  for (const statement of statements) {
    const [which, text] = [rewriting.numbers.get(statement), rewritten(rewriting, statement)]
    if (which === undefined) others.push(text)
    else cases.push(`case ${which}: return ${text}`)
  }
  return [`function ${init}(which$) { onMade$(which$); switch (which$) {`, ...cases, "} }", ...others]
}

/** Takes a CommonJS bundle of esbuild's that is not minified, and whose entry is reached by `require`. */
export const deferConstants = (bundle: string): { code: string; constantCount: number } => {
  const program = parse(bundle, { ecmaVersion: "latest", ranges: true }) as unknown as Program
  const modules = new Map(program.body.flatMap(moduleIn))
  const inits = new Set(Array.from(modules.values(), ({ init }) => init))
  const rewriting: Rewriting = { bundle, modules, inits, numbers: new Map(), reads: new Map() }
  noteConstants(
    rewriting,
    analyze(program, { ecmaVersion: 2024, sourceType: "commonjs" }).acquire(program, true) as Scope,
  )
  const lines = program.body.flatMap((statement) => {
    const module = modules.get(statement)
    return module ? unwrapped(rewriting, module) : rewritten(rewriting, statement)
  })
  return { code: lines.join("\n"), constantCount: rewriting.numbers.size }
}
