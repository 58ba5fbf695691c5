/** Bundled for a tab: the ports' acceptance suites, each case on a storage of its own. */
import * as Effect from "effect/Effect"
import { eventLogAcceptance } from "../../../property-tests/acceptance/event-log.ts"
import { gitStoreAcceptance } from "../../../property-tests/acceptance/git-store.ts"
import { signerAcceptance } from "../../../property-tests/acceptance/signer.ts"
import { browserStorage } from "../../../src/storage/browser.ts"

const fresh = () => browserStorage(crypto.randomUUID())

export const suites = {
  log: eventLogAcceptance(Effect.suspend(() => fresh().log)),
  git: gitStoreAcceptance(Effect.suspend(() => fresh().git)),
  signer: signerAcceptance(() => fresh().webCryptoSigner()),
}
