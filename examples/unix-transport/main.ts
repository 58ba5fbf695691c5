/** Puts the transport through the acceptance suite, and then carries a repository over it. */
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { openNode } from "sapwood"
import { transportAcceptance } from "sapwood/testing"
import { unix } from "./unix.ts"

const folder = mkdtempSync(join(tmpdir(), "unix-"))

for (const { name, run } of transportAcceptance(() => unix(folder))) {
  await run()
  console.log(`✓ ${name}`)
}

const start = (alias: string) => openNode({ home: join(folder, alias), alias, transports: [unix(folder)] })
const [alice, bob] = [await start("alice"), await start("bob")]
const { id } = await alice.repos.init({ name: "orchard" })
await bob.connect(join(folder, alice.id))
console.log(`bob cloned ${(await bob.repos.clone(id)).id}`)

await Promise.all([alice.close(), bob.close()])
rmSync(folder, { recursive: true })
