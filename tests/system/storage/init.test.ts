import { expect, test } from "vitest"
import { builtPrograms } from "../../support/programs.ts"
import { shellUser } from "../../support/shell-user.ts"

const sapwood = builtPrograms()
const init = "rad init --name orchard --description Trees --public --no-confirm"

test.each(["remote.rad.url", "update-ref"])(
  "`rad init` that was killed at %s is finished by a retry",
  async (step) => {
    const user = await shellUser(sapwood, "alice")
    await user.beginProject()
    const killed = await user.attempt(`mkdir ~/bin
    cat > ~/bin/git <<END
#!/bin/sh
case "\\$*" in *--get*) ;; *${step}*) kill -9 \\$PPID; exit 1;; esac
exec $(command -v git) "\\$@"
END
    chmod +x ~/bin/git && PATH=~/bin:$PATH ${init}`)
    expect([killed.status === 0, await user.run("rad ls --all")]).toEqual([
      false,
      expect.stringContaining("orchard"),
    ])
    await user.run(`${init} && git commit -q --allow-empty -m More && git push`)
    expect((await user.attempt(init)).stderr).toContain("has a remote named rad already")
    expect((await user.attempt(`git remote remove rad && ${init}`)).stderr).toContain(
      "rad init --existing rad:",
    )
  },
)
