/** `npm run sim -- [flags of rad sim]` */
import { spawnSync } from "node:child_process"
import { withSimulator } from "./build-simulator.ts"

// Ctrl-C reaches the simulator too, and this stays to clear up after it.
process.on("SIGINT", () => {})
const { status } = await withSimulator((command) =>
  spawnSync(process.execPath, [...command, ...process.argv.slice(2)], {
    stdio: "inherit",
    cwd: process.env.INIT_CWD,
  }),
)
process.exitCode = status ?? 1
