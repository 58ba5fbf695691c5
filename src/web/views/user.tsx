import type { VNode } from "preact"
import type { User as UserResource } from "../../api/users.ts"
import { shortKey } from "../data/format.ts"
import { useLive, useSession } from "../data/live.ts"
import { Copyable, Heading, Loaded, Section } from "../parts/layout.tsx"
import { RepoName } from "../parts/names.tsx"
import { Follow } from "./peers.tsx"
import { ProjectCards } from "./projects.tsx"

export const User = ({ id }: { readonly id: string }): VNode => {
  const { signedIn, did } = useSession()
  return (
    <Loaded query={useLive<UserResource>(`users/${encodeURIComponent(id)}`)}>
      {(user) => (
        <>
          <Heading
            title={user.alias ?? shortKey(user.id)}
            lead="Anyone can take any alias. The key is what tells people apart."
          >
            {signedIn && user.id !== did && <Follow node={user.id} />}
          </Heading>
          <div class="columns">
            <div class="stack">
              <h2>Projects</h2>
              <ProjectCards ids={user.projects} />
            </div>
            <div class="sidebar">
              <Section title="Key">
                <Copyable text={user.id} />
              </Section>
              <Section title="Orgs">
                {user.orgs.length === 0 && <span class="muted">None</span>}
                {user.orgs.map((org) => (
                  <RepoName key={org} id={org} under="orgs" />
                ))}
              </Section>
            </div>
          </div>
        </>
      )}
    </Loaded>
  )
}
