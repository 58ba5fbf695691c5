import { mkdirSync } from "node:fs"
import * as Effect from "effect/Effect"
import { didOf } from "../../core/ids.ts"
import { readAlias } from "../../node/home/config.ts"
import { onDiskNow } from "../../node/files.ts"
import { fingerprintOf } from "../../node/keys/openssh-key.ts"
import { home, homeKey, noIdentity, sshKeyOf } from "../environment.ts"
import { atMostOne, command } from "../parsing/command.ts"
import { json, toggle } from "../parsing/parameters.ts"
import { jsonText, print, report, warn } from "../terminal/output.ts"
import { fields } from "../terminal/table.ts"
import { build, version as release } from "../version.ts"

export const self = command(
  "self",
  undefined,
  {
    did: toggle("did", "Print only your DID"),
    alias: toggle("alias", "Print only your alias"),
    home: toggle("home", "Print only the path of your home"),
    config: toggle("config", "Print only the path of config.json"),
    sshKey: toggle("ssh-key", "Print only your public key, as OpenSSH writes it"),
    sshFingerprint: toggle("ssh-fingerprint", "Print only its fingerprint"),
    nid: toggle("nid"),
    json,
  },
  function* (input) {
    const only = yield* atMostOne(input, "did", "alias", "home", "config", "sshKey", "sshFingerprint", "nid")
    const [{ id }, paths] = [yield* homeKey, home()]
    const alias =
      only === undefined || only === "alias" ? ((yield* readAlias(paths.root)) ?? (yield* noIdentity())) : ""
    const [sshKey, sshFingerprint] = [sshKeyOf(id), fingerprintOf(id)]
    const facts = {
      alias,
      did: didOf(id),
      nid: id,
      sshKey,
      sshFingerprint,
      home: paths.root,
      config: paths.config,
    }
    if (only === "nid") warn("`rad self --nid` is deprecated. Use `rad node status --only nid`.")
    if (only !== undefined) return report(input, facts[only], () => facts[only])
    report(input, facts, () =>
      fields({
        Alias: alias,
        DID: facts.did,
        "Node id": id,
        "SSH key": sshKey,
        Fingerprint: sshFingerprint,
        Home: paths.root,
        Config: paths.config,
        Storage: paths.storage,
      }),
    )
  },
)

export const path = command("path", undefined, { json }, function* (input) {
  yield* onDiskNow("create the home", () => mkdirSync(home().root, { recursive: true }))
  report(input, home().root, () => home().root)
})

export const version = command("version", undefined, { json }, function* (input) {
  const line = input.json
    ? jsonText({ name: "rad", version: release, ...build }, 0)
    : `rad ${release} (${build.commit})`
  yield* Effect.sync(() => print(line))
})
