import { discussionRoutes } from "../explorer/discussions.ts"
import { nodeRoutes } from "../explorer/node.ts"
import { repoRoutes } from "../explorer/repos.ts"
import { browsingRoutes } from "../explorer/source.ts"
import type { Route } from "../route.ts"
import { changeRoutes } from "./changes.ts"
import { identityRoutes } from "./identity.ts"
import { inboxRoutes } from "./inbox.ts"
import { issueRoutes } from "./issues.ts"
import { jobRoutes } from "./jobs.ts"
import { networkRoutes } from "./network.ts"
import { objectRoutes } from "./objects.ts"
import { orgRoutes } from "./orgs.ts"
import { patchRoutes } from "./patches.ts"
import { projectRoutes } from "./projects.ts"
import { reviewRoutes } from "./review.ts"
import { sessionRoutes } from "./sessions.ts"
import { sourceRoutes } from "./source.ts"
import { transactionRoutes } from "./transactions.ts"
import { userRoutes } from "./users.ts"

/** Every route under `/api/v1`, by its tag in the OpenAPI document. */
export const routeGroups: Readonly<Record<string, readonly Route[]>> = {
  sessions: sessionRoutes,
  users: userRoutes,
  orgs: orgRoutes,
  projects: projectRoutes,
  source: sourceRoutes,
  issues: issueRoutes,
  patches: patchRoutes,
  review: reviewRoutes,
  jobs: jobRoutes,
  identity: identityRoutes,
  objects: objectRoutes,
  transactions: transactionRoutes,
  inbox: inboxRoutes,
  changes: changeRoutes,
  network: networkRoutes,
  "radicle-httpd": [...nodeRoutes, ...repoRoutes, ...browsingRoutes, ...discussionRoutes],
}
