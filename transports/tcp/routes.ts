/** Which way a host is dialled: directly, through a SOCKS5 proxy, or not at all. */
import * as Result from "effect/Result"
import { type HostPort, parseHostPort } from "../../src/core/wire/address.ts"

/** `forward` treats such a name like any other: it goes to `proxy` or, without one, to the system's resolver. */
export type OverlayOptions =
  { readonly mode: "drop" | "forward" } | { readonly mode: "proxy"; readonly address: string }

export interface ProxyOptions {
  /** A SOCKS5 proxy for every dial, as `host:port`. It is given names as they are, and none is looked up here. */
  readonly proxy?: string
  /** How to dial Tor's onion addresses. The default is `drop`, which does not. */
  readonly onion?: OverlayOptions
  /** The same for I2P. */
  readonly i2p?: OverlayOptions
}

type Route = "direct" | "drop" | { readonly proxy: HostPort }

export type Routes = Readonly<Record<"plain" | "onion" | "i2p", Route>>

/** As a resolver would read the name, so that no spelling of an onion or I2P name reaches one by accident. */
export const networkOf = (host: string): keyof Routes =>
  /\.onion\.*$/i.test(host) ? "onion" : /\.i2p(\.alt)?\.*$/i.test(host) ? "i2p" : "plain"

const through = (name: string, address: unknown): Result.Result<Route, string> => {
  const proxy = typeof address === "string" ? parseHostPort(address) : undefined
  // Only the key is named, since a URL may hold a password.
  return proxy && networkOf(proxy.host) === "plain"
    ? Result.succeed({ proxy })
    : Result.fail(`Give \`${name}\` as the host:port of a SOCKS5 proxy, such as 127.0.0.1:9050.`)
}

const overlayRoute = (
  name: string,
  options: OverlayOptions | undefined,
  plain: Route,
): Result.Result<Route, string> => {
  if (!options || options.mode === "drop") return Result.succeed("drop")
  if (options.mode === "forward") return Result.succeed(plain)
  if (options.mode === "proxy") return through(`${name}.address`, options.address)
  return Result.fail(`Give \`${name}\` a \`mode\`: "drop", "forward", or "proxy" with an \`address\`.`)
}

/** A setting that cannot be followed is a failure: to dial without it could show the address that it should hide. */
export const routesOf = ({ proxy, onion, i2p, ...others }: ProxyOptions): Result.Result<Routes, string> =>
  Result.gen(function* () {
    const [meant] =
      Object.entries(others).find(([key, value]) => value && /^(socks|tor|proxy)/i.test(key)) ?? []
    if (meant) return yield* Result.fail(`\`tcp\` has no key "${meant}". Give \`proxy\` or \`onion\`.`)
    const plain = proxy === undefined || proxy === null ? "direct" : yield* through("proxy", proxy)
    return {
      plain,
      onion: yield* overlayRoute("onion", onion, plain),
      i2p: yield* overlayRoute("i2p", i2p, plain),
    }
  })
