/** How actions can be spelled. */
import { bases } from "multiformats/basics"
import { alice, bob } from "../histories/forge.ts"
import { code, releaseDocument, signatureOf } from "../histories/project.ts"
import { decodeMultibase, publicKeyOf } from "../../src/core/ids.ts"
import { type SpellingTable, table } from "./spelling.ts"

const nested = (depth: number) => "[".repeat(depth) + "]".repeat(depth)
const edit = (more: string) => `{"type":"edit","title":"T",${more}}`

const json = table(
  "the JSON of an action",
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
    "",
    "null",
    '"edit"',
    "{}",
    "[]",
    '{"type":"Edit","title":"T"}',
    '{"type":"edit","title":null}',
    { actions: [Buffer.from('{"type":"edit","title":"\xff"}', "latin1")] },
  ],
)

const issueLists = table(
  "lists for objects and numbers for tags, in an issue",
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
)

const place = (range: string) => `["revision.comment","ROOT",["${code.left}","a",null,${range}],"B"]`

const patchLists = table(
  "lists for objects and numbers for tags, in a patch",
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
)

const blob = releaseDocument.blob.oid
const signature = signatureOf(alice, blob)
const inBase = bases.base64.encode(decodeMultibase(signature) ?? new Uint8Array())

const identityLists = table(
  "lists for objects, in the identity",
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

const key = Buffer.concat([Buffer.from([0xed, 1]), publicKeyOf(bob.id)])
const assign = (text: string) => JSON.stringify({ type: "assign", assignees: [`did:key:${text}`] })
const { identity, base256emoji, ...textual } = bases
const spelled = (name: keyof typeof bases) => bases[name].encode(key)
const swapped = (text: string) =>
  text.charAt(0) + (/[a-z]/.test(text.charAt(0)) ? text.slice(1).toUpperCase() : text.slice(1).toLowerCase())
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

const keys = table(
  "a key in each multibase",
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

const manifest = (text: string) => ({ files: { manifest: text } })
const more = (fields: string) => manifest(`{"typeName":"a.b",${fields}}`)
const titled = (...names: string[]) => ({
  actions: [],
  files: Object.fromEntries(names.map((name) => [name, JSON.stringify({ type: "edit", title: name })])),
})

const manifests = table(
  "manifests, and the names of actions",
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

export const actionSpellings: readonly SpellingTable[] = [
  json,
  issueLists,
  patchLists,
  identityLists,
  keys,
  manifests,
]
