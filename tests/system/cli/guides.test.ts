import { test } from "vitest"
import { builtPrograms } from "../../support/programs.ts"
import { shellUser } from "../../support/shell-user.ts"
import { playGuides } from "../../cli/guides.ts"

const sapwood = builtPrograms()

test("two people on Sapwood can follow both guides", async () => {
  await playGuides(await shellUser(sapwood, "marta"), await shellUser(sapwood, "jun"))
})
