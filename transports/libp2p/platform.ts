import type { Libp2pOptions as InstanceOptions } from "libp2p"
import type { OwnInstanceOptions } from "./options.ts"

/** What the transport takes from Node or from a browser. The package's `imports` choose. */
export interface Libp2pPlatform {
  /** It throws if the platform cannot listen as the options ask. */
  readonly partsOfInstance: (
    options: OwnInstanceOptions,
  ) => Required<Pick<InstanceOptions, "transports" | "connectionEncrypters">>
  /** Tells a user whose address cannot be dialled which ones can. */
  readonly dialHint: string
  /** Tells when the network is lost, and when it may be back. Gives a function that ends this. */
  readonly watchNetwork: (listeners: { onLost: () => void; onBack: () => void }) => () => void
}
