/** Builds the release of Heartwood that the interop tests run against, unless it is cached. */
import { heartwoodPrograms, heartwoodRoot } from "./heartwood-location.ts"
import { installCrates } from "./install-crates.ts"

installCrates(heartwoodRoot, [
  { name: "radicle-cli", version: "0.23.0", program: "rad" },
  { name: "radicle-node", version: "0.21.1", program: "radicle-node" },
  { name: "radicle-remote-helper", version: "0.18.1", program: "git-remote-rad" },
])
console.error(`Heartwood is in ${heartwoodPrograms}`)
