/** `npm run kanban -- [--home FOLDER] [--port N]`: the board's page on one port, and its seed on the next two. */
import { parseArgs } from "node:util"
import { startSeed } from "./seed.ts"
import { serveSite } from "./site.ts"

const run = async () => {
  const { values } = parseArgs({
    options: { home: { type: "string", default: "kanban-seed" }, port: { type: "string", default: "8790" } },
  })
  const port = Number(values.port)
  if (!(Number.isInteger(port) && port > 0 && port < 65_534))
    throw new Error("--port takes a number from 1 to 65533.")
  const { node, place } = await startSeed(values.home, { webSocket: port + 1, tcp: port + 2 })
  const site = await serveSite(place, port)
  console.log(`The board is at http://127.0.0.1:${port}. Open it twice, under two names.

Its seed keeps its data in ${values.home}. A Radicle node can join in:
  rad node connect ${node.addresses[1]}
  rad clone ${place.repo} --scope all

Ctrl-C stops both. The pages go on working, and catch up when you start this again.`)
  process.once("SIGINT", () => {
    site.close().closeAllConnections()
    void node.close()
  })
}

await run().catch(({ message }: Error) => {
  console.error(
    message,
    /EADDRINUSE/.test(message) ? "\nChoose another port: npm run kanban -- --port 9000" : "",
  )
  process.exit(1)
})
