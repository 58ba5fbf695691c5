/** LevelDB never gets past a block that it cannot decode, so what can still be read moves to a new database. */
import { renameSync, rmSync } from "node:fs"
import { Level } from "level"
import { syncPaths } from "../files.ts"
import { databasePath, placeAside } from "./open-database.ts"

const bytes = { keyEncoding: "view", valueEncoding: "view" } as const
const entriesPerPage = 1024

/** A scan skips a damaged block, and fails only at its end. Then it gives nothing of its last page. */
const copyReadable = async (from: Level, to: Level): Promise<void> => {
  let last: Uint8Array | undefined
  for (const pageSize of [entriesPerPage, 1]) {
    const entries = from.iterator<Uint8Array, Uint8Array>({ ...bytes, ...(last && { gt: last }) })
    for (let page; (page = await entries.nextv(pageSize).catch(() => [])).length > 0;) {
      await to.batch(
        page.map(([key, value]) => ({ type: "put", key, value })),
        { ...bytes, sync: true },
      )
      last = page.at(-1)?.[0]
    }
    await entries.close()
  }
}

const copyPath = (directory: string): string => `${databasePath(directory)}.salvaged`

export const copyForSalvage = async (directory: string, database: Level): Promise<void> => {
  rmSync(copyPath(directory), { recursive: true, force: true })
  const copy = new Level(copyPath(directory))
  await copyReadable(database, copy).finally(() => copy.close())
}

/** For a database that is closed. The damaged one is kept. */
export const replaceByCopy = async (directory: string): Promise<void> => {
  await syncPaths([copyPath(directory)])
  renameSync(databasePath(directory), placeAside(directory))
  renameSync(copyPath(directory), databasePath(directory))
  await syncPaths([directory])
}
