/**
 * Rewrites a bundle so that each module's constants are made when first read. A command uses few of the schemas,
 * error classes and functions that it imports, and to make them all takes longer than its own work.
 *
 *     Title = schema(); check = (text) => Title.is(text)
 *
 * becomes one function for the module, which V8 does not even compile if nothing reads from it:
 *
 *     function make$0(which$) { switch (which$) {
 *       case 0: return Title = schema()
 *       case 1: return check = (text) => (Title ?? make$0(0)).is(text)
 *     } }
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
  readonly wrapper: Node
  readonly init: string
  readonly statements: readonly Statement[]
}

interface Constant {
  readonly statement: Statement
  readonly variable: Variable
}

const rangeOf = (node: Pick<Node, "range">): [start: number, end: number] => node.range as [number, number]

const nameOf = (node: Node | undefined): string => (node?.type === "Identifier" ? node.name : "")

const moduleIn = (wrapper: Node): Module | [] => {
  const { id, init } = (wrapper.type === "VariableDeclaration" && wrapper.declarations[0]) || {}
  const [methods] = init?.type === "CallExpression" && nameOf(init.callee) === "__esm" ? init.arguments : []
  const [method] = methods?.type === "ObjectExpression" ? methods.properties : []
  return method?.type === "Property" && method.value.type === "FunctionExpression"
    ? { wrapper, init: nameOf(id), statements: method.value.body.body }
    : []
}

const constantIn = (scope: Scope, statement: Statement): Constant | [] => {
  if (statement.type !== "ExpressionStatement" || statement.expression.type !== "AssignmentExpression")
    return []
  const { left, right } = statement.expression
  const variable = scope.set.get(nameOf(left))
  const isPlainValue = right.type === "Literal" && !("regex" in right)
  const isConstant = variable?.references.filter((reference) => reference.isWrite()).length === 1
  return isConstant && !isPlainValue ? { statement, variable } : []
}

/** Takes a CommonJS bundle of esbuild's that is not minified, and whose entry is reached by `require`. */
export const deferConstants = (bundle: string): string => {
  const program = parse(bundle, { ecmaVersion: "latest", ranges: true }) as unknown as Program
  const scope = analyze(program, { ecmaVersion: 2024, sourceType: "commonjs" }).acquire(
    program,
    true,
  ) as Scope
  const modules = program.body.flatMap(moduleIn).map((module, index) => ({
    ...module,
    maker: `make$${index}`,
    constants: module.statements.flatMap((statement) => constantIn(scope, statement)),
  }))
  const text = new MagicString(bundle)

  const inits = new Set(modules.map(({ init }) => init))
  const shorthands = new Set<number>()
  walk(program, {
    enter: (node) => {
      if (node.type === "CallExpression" && inits.has(nameOf(node.callee)))
        text.update(...rangeOf(node), "void 0")
      if (node.type === "Property" && node.shorthand) shorthands.add(rangeOf(node)[0])
    },
  })

  for (const { maker, constants } of modules) {
    constants.forEach(({ variable: { name, references } }, which) => {
      const value = `(${name} ?? ${maker}(${which}))`
      for (const { identifier } of references.filter((reference) => reference.isRead())) {
        const [start, end] = rangeOf(identifier)
        text.update(start, end, shorthands.has(start) ? `${name}: ${value}` : value)
      }
    })
  }

  const textOf = (node: Node): string => text.slice(...rangeOf(node))
  for (const { wrapper, statements, maker, constants } of modules) {
    const cases = constants.map(({ statement }, which) => `case ${which}: return ${textOf(statement)}`)
    const others = statements.filter((one) => !constants.some(({ statement }) => statement === one))
    const lines = [`function ${maker}(which$) { switch (which$) {`, ...cases, "} }", ...others.map(textOf)]
    text.overwrite(...rangeOf(wrapper), lines.join("\n"))
  }
  return text.toString()
}
