/** What the entry points take from Node. `browser/platform.ts` is its twin. */
export { nodePlatform as abilities } from "./abilities.ts"
export { attachNode, openNode, restoreHome } from "./home/ownership.ts"
