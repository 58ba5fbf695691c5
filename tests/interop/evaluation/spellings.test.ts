/** Spellings that nobody writes, and that any peer could. Each must fare here as it does in Heartwood. */
import fc from "fast-check"
import { bases } from "multiformats/basics"
import { expect, test } from "vitest"
import {
  alice,
  bob,
  epochSeconds,
  forge,
  type Forgery,
  unknownId,
} from "../../../property-tests/histories/forge.ts"
import {
  code,
  founding,
  proposalOf,
  firstDocument,
  releaseDocument,
  signatureOf,
} from "../../../property-tests/histories/project.ts"
import { objectsOf, refsOf } from "../../../property-tests/replica.ts"
import { decodeMultibase, type Oid, publicKeyOf } from "../../../src/core/ids.ts"
import { ed25519Blob, sshString, sshUint32 } from "../../../src/core/ssh-wire.ts"
import { heartwoodUser } from "../../support/heartwood.ts"
import { ourAnswers, theirStates } from "./oracle.ts"

/** The text of an action, in which ROOT is the object's id, or any other change to the operation. */
type Spelling = string | Partial<Forgery>

const roots = {
  issue: { actions: [{ type: "comment", body: "Root" }], resource: founding.id },
  patch: {
    actions: [
      { type: "revision", description: "", base: code.base, oid: code.left },
      { type: "edit", title: "Root", target: "delegates" },
    ],
    resource: founding.id,
  },
  id: { actions: [proposalOf(alice, firstDocument.blob, null)], document: firstDocument.blob },
}

const sequels = {
  issue: () => ({ type: "comment", body: "Next" }),
  patch: (revision: Oid) => ({ type: "revision.comment", revision, body: "Next" }),
  id: (revision: Oid) => ({ type: "revision.redact", revision }),
}

/** Both must reach the same state, in which those `taken` stand and those `refused` do not. */
const expectAgreement = async (
  kind: keyof typeof roots,
  taken: readonly Spelling[],
  refused: readonly Spelling[],
  unclaimed: readonly Spelling[] = [],
) => {
  const type = `xyz.radicle.${kind}`
  const spellings = [...taken, ...refused, ...unclaimed]
  const histories = spellings.map((spelling, index) => {
    const common = { type, author: alice, ...roots[kind] }
    const root = forge({ ...common, seconds: epochSeconds - 1 - index })
    // A review, with a comment, for the actions of a patch to name.
    const review = forge({ ...common, parents: [root.id], actions: [{ type: "review", revision: root.id }] })
    const remark = forge({
      ...common,
      parents: [review.id],
      actions: [{ type: "review.comment", review: review.id, body: "Hm" }],
    })
    const before = kind === "patch" ? [root, review, remark] : [root]
    const ids: Record<string, Oid> = { ROOT: root.id, REVIEW: review.id, REMARK: remark.id }
    const odd =
      typeof spelling === "string"
        ? { actions: [spelling.replaceAll(/ROOT|REVIEW|REMARK/g, (name) => ids[name])] }
        : spelling
    const parents = [before[before.length - 1].id]
    const operation = forge({ ...common, parents, actions: [{ type: "edit", title: "Edited" }], ...odd })
    // It shows whether the operation stands, and spares Heartwood a ref to a commit that its Git cannot read.
    const child = forge({ ...common, parents: [operation.id], actions: [sequels[kind](root.id)] })
    return { type, id: root.id, operations: [...before, operation, child], subject: operation.id }
  })
  const shown = {
    objects: objectsOf(histories.flatMap(({ operations }) => operations)),
    refs: histories.flatMap(refsOf),
  }
  const [ours, theirs] = [
    await ourAnswers(shown, histories),
    await theirStates(await heartwoodUser("oracle"), shown, histories),
  ]
  for (const [index, spelling] of spellings.entries()) {
    const name = `${index}: ${typeof spelling === "string" ? spelling : (spelling.rewrite?.toString() ?? JSON.stringify(spelling))}`
    const { state, explanations } = ours[index]
    const { outcome, reason } = explanations.find(({ id }) => id === histories[index].subject) ?? {}
    expect.soft(state, name).toEqual(theirs[index])
    if (index >= taken.length + refused.length) continue
    expect.soft(outcome !== "pruned", `${name} (${reason})`).toBe(index < taken.length)
  }
  return ours
}

const nested = (depth: number) => "[".repeat(depth) + "]".repeat(depth)
const edit = (more: string) => `{"type":"edit","title":"T",${more}}`

test("the JSON of an action", () =>
  expectAgreement(
    "issue",
    [
      ' {\t"title" : "T" ,\r\n"type":"edit"} \n',
      '{"ty\\u0070e":"ed\\u0069t","title":"\\ud83c\\udf33\\/\\u0000\u007f"}',
      ...['"x":1.5', '"x":-0', '"x":1e308', '"x":1e-999', '"x":99999999999999999999999', '"x":1,"x":2'].map(
        edit,
      ),
      ...['"__proto__":{"title":1}', `"x":${nested(126)}`].map(edit),
    ],
    [
      ...[
        '"x":1e999',
        '"x":01',
        '"x":1.',
        '"x":+1',
        '"x":"\\ud800"',
        '"\\udc00":1',
        '"x":"\t"',
        '"x":"\\x"',
      ].map(edit),
      ...['"title":"U"', '"type":"edit"', `"x":${nested(127)}`, '"x":[1,]', ""].map(edit),
      `\uFEFF${edit('"x":1')}`,
      `${edit('"x":1')} 1`,
      ...["", "null", '"edit"', "{}", "[]", '{"type":"Edit","title":"T"}', '{"type":"edit","title":null}'],
      { actions: [Buffer.from('{"type":"edit","title":"\xff"}', "latin1")] },
    ],
  ))

test("lists for objects and numbers for tags, in an issue", () =>
  expectAgreement(
    "issue",
    [
      '["edit","T"]',
      '["comment","B"]',
      '["comment","B",null]',
      '["comment","B","ROOT",[["a","b"]]]',
      '["comment.edit","ROOT","B",[]]',
      '["comment.react","ROOT","👍",true]',
      '["label",["b","a",""," "]]',
      '["lifecycle",["closed","solved"]]',
      '["lifecycle",["open"]]',
      '["lifecycle",["closed",{"solved":{}}]]',
      '["lifecycle",[0,"other"]]',
      '["lifecycle",{"status":1,"reason":"x"}]',
      '["lifecycle",{"status":"closed","reason":{"solved":null}}]',
      '{"type":"comment","body":"B","replyTo":null,"reply_to":1,"embeds":[{"name":"","content":"é","x":1}]}',
    ],
    [
      '{"type":1,"title":"T"}',
      '[1,"T"]',
      '["edit"]',
      '["edit","T",null]',
      '["comment.edit","ROOT","B"]',
      '["comment","B",null,null]',
      '["comment","B",null,[["a"]]]',
      '["comment","B",null,[["a","b","c"]]]',
      '["comment","B",null,[{"name":"a","name":"a","content":"b"}]]',
      '["comment.react","ROOT","❤️",true]',
      '["comment.react","ROOT","a",true]',
      '["comment.react","ROOT","👍",1]',
      '["lifecycle","open"]',
      '["lifecycle",["open",null]]',
      '["lifecycle",[2]]',
      '["lifecycle",[1.0]]',
      '["lifecycle",["closed"]]',
      '["lifecycle",["closed",0]]',
      '["lifecycle",["closed",{"solved":1}]]',
      '["lifecycle",["closed",{"solved":[]}]]',
      '["lifecycle",["closed",{"solved":null,"solved":null}]]',
      '{"type":"label","labels":null}',
    ],
  ))

const place = (range: string) => `["revision.comment","ROOT",["${code.left}","a",null,${range}],"B"]`

test("lists for objects and numbers for tags, in a patch", () =>
  expectAgreement(
    "patch",
    [
      '[0,"T","delegates"]',
      '{"type":1,"labels":["a"]}',
      "[2,[1]]",
      `[3,["${bob.did}"]]`,
      `[4,"ROOT","${code.left}"]`,
      '[5,"ROOT"]',
      '[6,"REVIEW"]',
      '{"type":0,"review":"REVIEW","summary":"S"}',
      '[0,"REVIEW","delegates"]',
      '[1,"REVIEW","",{"accept":{}}]',
      '["edit","T",{"delegates":{}}]',
      '[7,"REVIEW","B",null,"REMARK",[]]',
      '[8,"REVIEW","REMARK","B",[]]',
      '[9,"REVIEW","REMARK"]',
      '[10,"REVIEW","REMARK","👍",true]',
      '[11,"REVIEW","REMARK"]',
      '[12,"REVIEW","REMARK"]',
      '[13,"REVIEW","👍",true]',
      `[14,"D","${code.base}","${code.left.toUpperCase()}",[["REVIEW","REMARK"],["REVIEW","REMARK"]]]`,
      '[15,"ROOT","D"]',
      '[16,"ROOT",null,"👍",true]',
      '[18,"ROOT",null,"B"]',
      '["review.edit","REVIEW","S"]',
      '["review.edit","REVIEW",null,{"accept":null},["b","a"]]',
      '["review.edit.v2","REVIEW","S",null,[],[["a","b"]]]',
      '{"type":"review.edit","review":"REVIEW","summary":"","embeds":1}',
      '{"type":"review.edit.v2","review":"REVIEW","verdict":"reject"}',
      '["edit","T",{"delegates":null}]',
      '["edit","T",{"branch":"a/b"}]',
      '["edit","T",{"branch":"refs/heads"}]',
      '["edit","T",{"branch":"HEAD"}]',
      ...["[0,[1,2]]", '["chars",3,{"end":2,"start":9}]', '{"type":1,"line":0,"range":[0,0]}'].map(place),
      `{"type":"revision.comment","revision":"ROOT","body":"B","location":{"commit":"${code.left}","path":""}}`,
    ],
    [
      '[22,"REVIEW","S"]',
      '[23,"REVIEW","S"]',
      '[2,"REVIEW","S"]',
      '[-1,"T","delegates"]',
      '[16,"ROOT","👍",true]',
      '{"type":"review.edit.v2","review":"REVIEW","summary":null,"verdict":"accept"}',
      '{"type":"review.edit","review":"REVIEW","summary":"S","labels":null}',
      '{"type":"review.edit","review":"REVIEW","summary":"S","summary":"S"}',
      '{"type":"edit","title":"T"}',
      '["edit","T","Delegates"]',
      '["edit","T",{"branch":"refs/tags/v1"}]',
      '["edit","T",{"branch":"a..b"}]',
      '["edit","T",{"branch":"a."}]',
      '["edit","T",{"branch":""}]',
      '["edit","T",{"branch":"a","x":1}]',
      '["edit","T",{"branch":"a","branch":"a"}]',
      '["lifecycle",{"status":"merged"}]',
      `["revision","D","${code.base}","${code.left.slice(1)}"]`,
      `["revision","D","${code.base}","${code.left}",[["REVIEW"]]]`,
      ...[
        "[0,[1.0,2]]",
        "[0,[-1,2]]",
        "[0,[1]]",
        "[0,[1,18446744073709551616]]",
        '[0,{"start":1,"end":2,"x":3}]',
      ].map(place),
      `["revision.comment","ROOT",["${code.left}","a"],"B"]`,
    ],
  ))

test("lists for objects, in the identity", () => {
  const blob = releaseDocument.blob.oid
  const signature = signatureOf(alice, blob)
  const inBase = bases.base64.encode(decodeMultibase(signature) ?? new Uint8Array())
  return expectAgreement(
    "id",
    [
      `["revision","T","","${blob}","ROOT","${signature}"]`,
      `["revision","T","D","${blob.toUpperCase()}","ROOT","${inBase}"]`,
      `["revision.accept","ROOT","${signature}"]`,
      `["revision.accept","ROOT","\\u0000${"é".repeat(32)}"]`,
      '["revision.redact","ROOT"]',
    ],
    [
      `[0,"T","","${blob}","ROOT","${signature}"]`,
      `["revision","T",null,"${blob}","ROOT","${signature}"]`,
      `["revision","T","","${blob}",null,"${signature}"]`,
      `["revision.accept","ROOT","${signature.slice(0, -2)}"]`,
      '{"type":"revision.edit","revision":"ROOT","title":"T"}',
    ],
  )
})

test("a key in each multibase", () => {
  const key = Buffer.concat([Buffer.from([0xed, 1]), publicKeyOf(bob.id)])
  const assign = (text: string) => JSON.stringify({ type: "assign", assignees: [`did:key:${text}`] })
  const { identity, base256emoji, ...textual } = bases
  const spelled = (name: keyof typeof bases) => bases[name].encode(key)
  const swapped = (text: string) =>
    text[0] + (/[a-z]/.test(text[0]) ? text.slice(1).toUpperCase() : text.slice(1).toLowerCase())
  const anyCase = [
    "base16",
    "base16upper",
    "base32",
    "base32padupper",
    "base32hex",
    "base32hexpad",
    "base36",
    "base36upper",
  ] as const
  return expectAgreement(
    "issue",
    [
      ...Object.values(textual).map((base) => base.encode(key)),
      bases.base64pad.encode(key.subarray(0, 1)) + bases.base64pad.baseEncode(key.subarray(1)),
      ...anyCase.map((name) => swapped(spelled(name))),
      bases.base58btc.encode(Buffer.concat([key.subarray(0, 2), Buffer.alloc(32, 0xff)])),
    ].map(assign),
    [
      ...[
        identity.encode(key),
        base256emoji.encode(key),
        swapped(spelled("base32z")),
        `${spelled("base64")}==`,
        `${spelled("base16")}=`,
        `${spelled("base32")}=`,
        spelled("base64pad").replaceAll("=", ""),
        `${spelled("base64pad")}=`,
        spelled("base32pad").replaceAll("=", ""),
        `z ${bob.id.slice(1)}`,
        `${bob.id} `,
        `z1${bob.id.slice(1)}`,
        bases.base58btc.encode(key.subarray(2)),
        "",
      ].map(assign),
      JSON.stringify({ type: "assign", assignees: [bob.id] }),
    ],
  )
})

test("manifests, and the names of actions", () => {
  const manifest = (text: string) => ({ files: { manifest: text } })
  const more = (fields: string) => manifest(`{"typeName":"a.b",${fields}}`)
  const titled = (...names: string[]) => ({
    actions: [],
    files: Object.fromEntries(names.map((name) => [name, JSON.stringify({ type: "edit", title: name })])),
  })
  return expectAgreement(
    "issue",
    [
      ...[
        '{"typeName":"other"}',
        '{"typeName":""}',
        '{"typeName":"-é.."}',
        '{"typename":"a.b"}',
        '["a.b"]',
        '["a.b",2]',
      ].map(manifest),
      ...[
        '"version":18446744073709551615',
        '"x":1,"x":1.5',
        '"x":"\\ud800"',
        '"x":1e999',
        `"x":${nested(200)}`,
      ].map(more),
      ...[
        ["2", "10"],
        ["-128", "-1"],
        ["127", "128"],
        ["+1", "01", "1"],
        ["-0", "+0"],
        ["0", "x", "1 "],
      ].map((names) => titled(...names)),
    ],
    [
      ...["", "{}", "[]", '["a.b",1,1]', '{"typeName":1}', '{"typename":"a","typename":"a"}'].map(manifest),
      ...[
        '"version":0',
        '"version":1.0',
        '"version":null',
        '"version":18446744073709551616',
        '"typename":"a.b"',
      ].map(more),
      ...['"x":"\\x"', '"x":[1,]', '"x":01', '"x":', '"x":[}', '"\\ud800":1'].map(more),
      ...["128", "-129", "1.0", "0x1", "+"].map((name) => titled(name)),
    ],
  )
})

const replacing = (pattern: RegExp | string, text: string): Spelling => ({
  rewrite: Object.assign((commit: string) => commit.replace(pattern, text), {
    toString: () => `${pattern} -> ${text}`,
  }),
})

test("the headers and trailers of a commit", () => {
  const committer = (value: string) => replacing(/^committer .*/m, `committer ${value}`)
  const message = (text: string) => replacing("\n\nChange\n\n", `\n\n${text}`)
  return expectAgreement(
    "issue",
    [
      ...["a b 1 0", "<a> b  +5 -99999", "  0 +0000", "a <b> 9007199254740 +0000"].map(committer),
      replacing(/^committer .*/m, "$&\ncommitter a <b> 5 +0000"),
      replacing(/^(parent .*\n)(parent .*\n)(author .*\n)/m, "$2$3$1"),
      replacing(/^parent .*\n/m, "$&$&"),
      replacing(/^committer .*/m, "$&\nlonely\nencoding x\n more"),
      replacing(/^committer .*/m, "$&\r"),
      replacing(/^committer .*/m, "$&\ngpgsig -----BEGIN PGP SIGNATURE-----\n x"),
      replacing(/^gpgsig [^]*?END.*\n/m, "$&$&"),
      ...["Signed-off-by: me\n\n", `C\n\nOther: ${unknownId}\n`, "C\n\n\n", "C\n \t\n", "C\n\n# Note\n"].map(
        message,
      ),
      replacing(/\n$/, "\n\n\n"),
      replacing(/\n$/, ""),
      replacing("Resource: ", "Resource\t:"),
      replacing(/\n$/, "\n--- \n\nAny: thing\n"),
      replacing(/^committer .*/m, "$&\nparent aB"),
      replacing(/(?<=Resource: ).*/, founding.id.toUpperCase()),
    ],
    [
      ...[
        "a 1 0",
        "a <b> 1.5 +0000",
        "a <b> 1 +0000 ",
        "a <b> 9223372036854775808 +0000",
        "a <b> 1 2147483648",
      ].map(committer),
      replacing(/^author .*\n/m, ""),
      replacing(/^committer .*/m, "$&\n more"),
      replacing(/^committer .*/m, "$&\nparent x"),
      ...[
        "",
        "\0\n\n",
        "C\n--- a\n\n",
        `C\n\né: ${unknownId}\n`,
        "C\n\nOther: x\n",
        "C\n\nno trailer\n",
        `C\n\nRad-Resource: ${founding.id}\n`,
        `C\n\nRad-Related: ${unknownId.slice(1)}\n`,
      ].map(message),
      replacing("Rad-Resource", "rad-resource"),
      replacing(/\n$/, "\r\n"),
      replacing(/\n$/, " \n"),
      { rewrite: (commit) => Buffer.from(commit.replace("Change", "\xff"), "latin1") },
      { resource: code.base },
      { resource: unknownId },
    ],
  )
})

test("any message made of the lines that matter to Git's trailers", async () => {
  const resource = `Rad-Resource: ${founding.id}`
  const line = fc.constantFrom(
    ...[
      "",
      "",
      "",
      "",
      " ",
      "\r",
      "Text",
      "# Note",
      "\tIndented",
      " more",
      "Conflicts:",
      "--- a",
      "---",
      "Empty:",
      ": x",
    ],
    ...[
      `Signed-off-by: ${unknownId}`,
      "(cherry picked from commit x)",
      `Key :${unknownId}`,
      "Key: x",
      " : x",
    ],
  )
  const lines = fc.noBias(fc.array(line, { maxLength: 4 }))
  const messages = fc
    .sample(fc.tuple(lines, lines, lines, fc.constantFrom("\n", "")), { seed: 1, numRuns: 600 })
    .map(
      ([title, before, after, end], at) =>
        [...title, ...(at % 2 ? [""] : []), ...before.slice(at % 4), resource, ...after.slice(at % 5)].join(
          "\n",
        ) + end,
    )
  const answers = await expectAgreement(
    "issue",
    [],
    [],
    messages.map((text) => replacing(/\n\n[^]*/, `\n\n${text}`)),
  )
  const standing = answers.filter(({ explanations }) =>
    explanations.every(({ outcome }) => outcome === "applied"),
  )
  expect(standing.length).toBeGreaterThan(60)
  expect(standing.length).toBeLessThan(540)
})

test("the armour of a signature", () => {
  const armour = /(?<=SIGNATURE-----\n )[^]*(?=\n -----END)/
  const repacked = (change: (fields: Record<string, Uint8Array>) => object, width = 70): Spelling => ({
    rewrite: Object.assign(
      (commit: string) =>
        commit.replace(armour, (text) => {
          const signature = Buffer.from(text, "base64").subarray(-64)
          const fields = {
            magic: Buffer.from("SSHSIG"),
            version: sshUint32(1),
            key: sshString(ed25519Blob(publicKeyOf(alice.id))),
            namespace: sshString("radicle"),
            reserved: sshString(""),
            hash: sshString("sha256"),
            signature: sshString(ed25519Blob(signature)),
          }
          const bytes = Buffer.concat(Object.values({ ...fields, ...change(fields) }))
          return bytes.toString("base64").replaceAll(new RegExp(`.{${width}}(?=.)`, "g"), "$&\n ")
        }),
      { toString: () => `${change.toString()} at ${width}` },
    ),
  })
  const renamed = (name: string) =>
    repacked(({ signature }) => ({
      signature: sshString(Buffer.concat([sshString(name), signature.subarray(19)])),
    }))
  return expectAgreement(
    "issue",
    [
      repacked(() => ({})),
      repacked(() => ({ version: sshUint32(0) })),
      repacked(() => ({ namespace: sshString("git") })),
      repacked(() => ({ reserved: sshString(Buffer.from([0xff])) })),
      repacked(() => ({ hash: sshString("sha512") })),
      replacing("END SSH SIGNATURE-----", "$&\n "),
      replacing("gpgsig ", "gpgsig \t "),
      replacing("\n -----END", "\n $&"),
      replacing(/(?<=^ .{70})\n /m, "\r"),
      repacked(({ key }) => ({ key: Buffer.concat([sshUint32(999), key.subarray(4)]) })),
      repacked(({ key }) => ({ key: Buffer.concat([key.subarray(0, 19), sshUint32(33), key.subarray(23)]) })),
      repacked(({ signature }) => ({ signature: Buffer.concat([sshUint32(999), signature.subarray(4)]) })),
      ...["rsa-sha2-256", "rsa-sha2-512", "a@b"].map(renamed),
      replacing("gpgsig ", "gpgsig \u0085"),
    ],
    [
      ...[64, 76, 999].map((width) => repacked(() => ({}), width)),
      repacked(() => ({ version: sshUint32(2) })),
      repacked(() => ({ magic: Buffer.from("SSHSIX") })),
      repacked(() => ({ namespace: sshString("") })),
      repacked(() => ({ namespace: sshString(Buffer.from([0xff])) })),
      repacked(() => ({ hash: sshString("sha1") })),
      repacked(() => ({ extra: Buffer.from([0]) })),
      repacked(({ key }) => ({ key: sshString(Buffer.concat([key.subarray(4), Buffer.from([0])])) })),
      repacked(({ signature }) => ({
        signature: sshString(Buffer.concat([signature.subarray(4), Buffer.from([0])])),
      })),
      repacked(() => ({ key: sshString(ed25519Blob(publicKeyOf(bob.id))) })),
      replacing("END SSH SIGNATURE-----", "$&\n more"),
      replacing("END SSH SIGNATURE-----", "$&\n \n "),
      replacing("END SSH SIGNATURE-----", "$& "),
      replacing("END SSH", "END PGP"),
      replacing("\n -----END", "=$&"),
      replacing("\n -----END", "\n \n $&"),
      repacked(({ key }) => ({ key: Buffer.concat([sshUint32(50), key.subarray(4)]) })),
      repacked(({ key }) => ({ key: Buffer.concat([sshUint32(0x100000), key.subarray(4)]) })),
      ...["ssh-rsa", "ssh-dss", "other", "a@b@c", "@b"].map(renamed),
      replacing("gpgsig ", "gpgsig \uFEFF"),
    ],
  )
})

test("a negative time sorts after every other, and a wide one by all its bits", async () => {
  // Heartwood cannot print such times, but titles carry none.
  const pairs = [
    ["-1", "5"],
    ["-2", "-1"],
    ["9223372036854775807", "-9223372036854775808"],
    ["9007199254740993", "9007199254740992"],
    ["+10", "009"],
  ]
  const histories = pairs.map((times, index) => {
    const common = { type: "xyz.radicle.issue", author: alice, ...roots.issue }
    const root = forge({ ...common, seconds: index })
    const fork = forge({ ...common, parents: [root.id] })
    const rivals = times.map((title) =>
      forge({
        ...common,
        parents: [fork.id],
        actions: [{ type: "edit", title }],
        rewrite: (commit) => commit.replaceAll(String(epochSeconds), title),
      }),
    )
    return { type: common.type, id: root.id, operations: [root, fork, ...rivals] }
  })
  const shown = {
    objects: objectsOf(histories.flatMap(({ operations }) => operations)),
    refs: histories.flatMap(refsOf),
  }
  const ours = (await ourAnswers(shown, histories)).map(({ state }) => state)
  expect(ours).toEqual(await theirStates(await heartwoodUser("oracle"), shown, histories))
  expect(ours).toMatchObject(
    ["-1", "-1", "-9223372036854775808", "9007199254740993", "+10"].map((title) => ({ title })),
  )
})
