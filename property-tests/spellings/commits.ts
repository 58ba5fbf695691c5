/** How the commit of an operation can be spelled. */
import { alice, bob, unknownId } from "../histories/forge.ts"
import { code, founding } from "../histories/project.ts"
import { chooser } from "../histories/script.ts"
import { publicKeyOf } from "../../src/core/ids.ts"
import { ed25519Blob, sshString, sshUint32 } from "../../src/core/ssh-wire.ts"
import { type Spelling, type SpellingTable, table } from "./spelling.ts"

const replacing = (pattern: RegExp | string, text: string): Spelling => ({
  rewrite: Object.assign((commit: string) => commit.replace(pattern, text), {
    toString: () => `${pattern} -> ${text}`,
  }),
})

const committer = (value: string) => replacing(/^committer .*/m, `committer ${value}`)
const message = (text: string) => replacing("\n\nChange\n\n", `\n\n${text}`)

const headers = table(
  "the headers and trailers of a commit",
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
    replacing(/\n$/, "\n\nConflicts:\n\tfile\n"),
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

const armour = /(?<=SIGNATURE-----\n )[^]*(?=\n -----END)/
const repacked = (
  change: (fields: Record<"key" | "signature", Uint8Array>) => object,
  width = 70,
): Spelling => ({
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

const armours = table(
  "the armour of a signature",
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
    ...["rsa-sha2-256", "rsa-sha2-512", "a@b", "ab@cd"].map(renamed),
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

const messageLines = [
  ..."|||| |\r|Text|# Note|\tIndented| more|Conflicts:|--- a|---|Empty:|: x|Key: x| : x".split("|"),
  ...["Signed-off-by: ", "x Signed-off-by: ", "Key :"].map((name) => name + unknownId),
  "(cherry picked from commit x)",
]

/** Made of the lines that matter to Git's trailers, around the one that an operation needs. */
const messages = Array.from({ length: 600 }, (_, at) => {
  const choose = chooser(at * 7919)
  const lines = (countMax: number) =>
    Array.from({ length: choose([0, 1, 2, 3, 4]) % countMax }, () => choose(messageLines))
  const all = [
    ...lines(5),
    ...choose([[""], [""], []]),
    ...lines(1 + (at % 5)),
    `Rad-Resource: ${founding.id}`,
    ...lines(1 + (at % 4)),
  ]
  return replacing(/\n\n[^]*/, `\n\n${all.join("\n")}${choose(["\n", ""])}`)
})

/** One bit for each, as Heartwood judges it. */
const messageVerdicts = Buffer.from(
  "MVYyMhxwCJMgQQFFIUORQYwAspRQhQAIUwAPSgMSRgckY3YyJBUCIh+DixGxWAEwEDmMpOfFESdYQWYjUYIVQAkgRbBBCCdTUxYS",
  "base64",
)
const stands = (at: number): boolean => (((messageVerdicts[at >> 3] ?? 0) >> (at % 8)) & 1) === 1

const trailers = table(
  "any message made of the lines that matter to Git's trailers",
  "issue",
  messages.filter((_, at) => stands(at)),
  messages.filter((_, at) => !stands(at)),
)

export const commitSpellings: readonly SpellingTable[] = [headers, armours, trailers]
