/** Suites of laws as plain cases, each a name and a function that rejects on failure, for any test framework. */
import type { AcceptanceCase } from "./acceptance/acceptance-case.ts"
import { catchingUpLaws } from "./gossip/catching-up.ts"
import { connectionLaws } from "./gossip/connections.ts"
import { diallingLaws } from "./gossip/dialling.ts"
import { hearingLaws } from "./gossip/hearing.ts"
import { persistenceLaws } from "./gossip/persistence.ts"
import { restraintLaws } from "./gossip/restraint.ts"
import { authorityLaws } from "./laws/authority.ts"
import { codecLaws } from "./laws/codecs.ts"
import { convergenceLaws } from "./laws/convergence.ts"
import { edgeLaws } from "./laws/edges.ts"
import { fetchLaws } from "./laws/fetching.ts"
import { intentLaws } from "./laws/intent.ts"
import { lateEditLaws } from "./laws/late-edits.ts"
import type { LawOptions } from "./laws/law.ts"
import { meaningLaws } from "./laws/meaning.ts"
import { otherWriterLaws } from "./laws/other-writers.ts"
import { ownTypeLaws } from "./laws/own-types.ts"
import { pushLaws } from "./laws/pushing.ts"
import { refLaws } from "./laws/refs.ts"
import { restoreLaws } from "./laws/restoring.ts"
import { rootLaws } from "./laws/roots.ts"
import { spellingLaws } from "./laws/spellings.ts"
import { writeLaws } from "./laws/writes.ts"

export type { AcceptanceCase, LawOptions }
export { eventLogAcceptance } from "./acceptance/event-log.ts"
export { gitStoreAcceptance } from "./acceptance/git-store.ts"
export { signerAcceptance } from "./acceptance/signer.ts"
export { transportAcceptance } from "./acceptance/transport.ts"
export * from "./conformance/index.ts"
export { cobConvergence, type CobSuiteOptions } from "./custom-type.ts"

/** The laws of objects, refs, fetches, pushes and gossip, tried on the real engine and judged by a model. */
export const protocolLaws = (options: LawOptions = {}): readonly AcceptanceCase[] => [
  ...meaningLaws(options),
  ...rootLaws(options),
  ...ownTypeLaws(options),
  ...edgeLaws(options),
  ...lateEditLaws(options),
  ...spellingLaws(),
  ...intentLaws(options),
  ...refLaws(options),
  ...fetchLaws(options),
  ...pushLaws(options),
  ...restoreLaws(options),
  ...otherWriterLaws(options),
  ...connectionLaws(options),
  ...diallingLaws(options),
  ...hearingLaws(options),
  ...persistenceLaws(options),
  ...catchingUpLaws(options),
  ...restraintLaws(options),
  ...convergenceLaws(options),
  ...authorityLaws(options),
  ...codecLaws(options),
  ...writeLaws(options),
]
