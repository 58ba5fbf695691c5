/** When a node can go online with a key that only ssh-agent holds. */
import * as Effect from "effect/Effect"
import type { KeyUnavailable } from "../../../core/errors.ts"
import { isMultiaddr } from "../../../node/home/config-schema.ts"
import { readHomeKey } from "../../../node/keys/key-file.ts"
import { listAgentKeys } from "../../../node/keys/ssh-agent.ts"
import { home } from "../../environment.ts"
import type { Usable } from "./usable.ts"

/** `tcp` needs the key itself, so an agent will do only where every configured address is libp2p's. */
export const runsOnAgent = Effect.fnUntraced(function* ({
  config,
  keyFile,
}: Usable): Effect.fn.Return<boolean, KeyUnavailable> {
  const addresses = [...config.node.listen, ...config.node.connect, ...config.preferredSeeds]
  const agentSocket = process.env.SSH_AUTH_SOCK
  if (!agentSocket || addresses.length === 0 || !addresses.every(isMultiaddr)) return false
  const key = yield* readHomeKey(home().root, keyFile)
  if (key === undefined || (yield* Effect.isSuccess(key.unlock()))) return false
  return (yield* Effect.orElseSucceed(listAgentKeys(agentSocket), (): string[] => [])).includes(key.id)
})
