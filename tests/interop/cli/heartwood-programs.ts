import { existsSync } from "node:fs"
import { delimiter, join } from "node:path"
import { heartwoodPrograms } from "../../../scripts/heartwood-location.ts"

if (!existsSync(join(heartwoodPrograms, "rad")))
  throw new Error(`Heartwood is not in ${heartwoodPrograms}. \`npm run test:interop\` installs it.`)

export const heartwood = { PATH: `${heartwoodPrograms}${delimiter}${process.env.PATH}` }
