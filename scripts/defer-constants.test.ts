import { runInNewContext } from "node:vm"
import { build } from "esbuild"
import { expect, test } from "vitest"
import { deferConstants } from "./defer-constants.ts"

/** Runs `main`. The modules tell what happens through `note`, which gives its argument back. */
const run = async (modules: Record<string, string>, rewrite = (bundle) => deferConstants(bundle).code) => {
  const { outputFiles } = await build({
    stdin: { contents: 'require("main")' },
    bundle: true,
    write: false,
    format: "cjs",
    plugins: [
      {
        name: "modules",
        setup: (hooks) => {
          hooks.onResolve({ filter: /./ }, ({ path }) => ({ path, namespace: "test" }))
          hooks.onLoad({ filter: /./ }, ({ path }) => ({ contents: `${modules[path]}; export {}` }))
        },
      },
    ],
  })
  const notes = []
  runInNewContext(`"use strict";${rewrite(outputFiles[0].text)}`, {
    onMade$: () => {},
    note: (value) => (notes.push(value), value),
  })
  await new Promise(setImmediate)
  return notes
}

test("a constant is made once, when it is first read, and never if it is not", async () => {
  const notes = await run({
    parts: `export const first = note("first"), second = note("second") + first, unread = note("unread")`,
    main: `import { second, unread } from "parts"; note("start"); note(second); note(second); if (!note) note(unread)`,
  })
  expect(notes).toEqual(["start", "second", "first", "secondfirst", "secondfirst"])
})

test.for([
  ["shorthand properties", `const a = [1]; const b = { a }; note(JSON.stringify({ a, b }))`],
  ["a name that a scope takes over", `const a = [1]; const f = (a) => a + 1; note(f(2)); note(a[0])`],
  ["identity", `const a = {}, b = a; note(a === b)`],
  ["classes", `class A { x = 1 }; class B extends A {}; note(new B().x); note(new B() instanceof A)`],
  ["tagged templates", "const tag = ([text]) => text; note(tag`x`)"],
  ["a variable that changes", `let n = [1]; const up = () => (n = [n[0] + 1]); up(); note(n[0])`],
  ["a constant that is nothing", `const none = [][0]; note(none); note(typeof none)`],
  ["destructuring", `const [a, { b }] = [1, { b: 2 }]; note(a + b)`],
  ["statements that fill a constant", `const a = []; for (const n of [1, 2]) a.push(n); note(a.join())`],
  ["a pattern that keeps its place", `const p = /a/g; p.exec("aa"); note(p.lastIndex)`],
  [
    "recursion",
    `const even = (n) => n === 0 || odd(n - 1), odd = (n) => n > 0 && even(n - 1); note(even(7))`,
  ],
  ["a namespace", `import * as all from "other"; note(Object.values(all).join())`],
  ["an import on demand", `import("other").then(({ word }) => note(word))`],
  ["the order of statements", `import "noisy"; note("main")`],
])("a program does the same with %s", async ([, main]) => {
  const modules = { main, other: `export const word = ["a", "b"].join("")`, noisy: `note("noisy")` }
  const expected = await run(modules, (bundle) => bundle)
  expect(expected).not.toEqual([])
  expect(await run(modules)).toEqual(expected)
})
