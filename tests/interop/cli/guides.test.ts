import { test } from "vitest"
import { playGuides } from "../../cli/guides.ts"
import { builtPrograms } from "../../support/programs.ts"
import { shellUser } from "../../support/shell-user.ts"
import { heartwood } from "./heartwood-programs.ts"

const sapwood = builtPrograms()

test("the guides work with the maintainer on Heartwood", async () => {
  await playGuides(await shellUser(heartwood, "marta"), await shellUser(sapwood, "jun"))
})

test("the guides work with the contributor on Heartwood", async () => {
  await playGuides(await shellUser(sapwood, "marta"), await shellUser(heartwood, "jun"), {
    isGuestOnSapwood: false,
  })
})
