/** Builds Radicle's CI broker and `rad-job`, unless they are cached. */
import { ciToolsPrograms, ciToolsRoot } from "./heartwood-location.ts"
import { installCrates } from "./install-crates.ts"

installCrates(ciToolsRoot, [
  { name: "radicle-job", version: "0.6.0", program: "rad-job" },
  { name: "radicle-ci-broker", version: "0.32.1", program: "cib" },
])
console.error(`The CI broker and rad-job are in ${ciToolsPrograms}`)
