import { makeHandler, type WebOptions } from "./handler.ts"
import { listenAt, placeToListenAt } from "./listen.ts"

export interface ServeOptions extends WebOptions {
  /** `host:port`. The default is `127.0.0.1:8080`, and port 0 takes a free one. */
  readonly listen?: string
}

export interface WebServer {
  /** Such as `http://127.0.0.1:8080`. */
  readonly url: string
  /** A link that signs one browser in, within ten minutes, and then shows the view at `path`. */
  signInLink(this: void, path?: string): string
  close(this: void): Promise<void>
}

export const startServer = async (
  { listen = "127.0.0.1:8080", ...options }: ServeOptions,
  pageFolder?: string,
): Promise<WebServer> => {
  const place = placeToListenAt(listen)
  const handler = await makeHandler({ ...options, hosts: [place.host, ...(options.hosts ?? [])] }, pageFolder)
  const { url, close } = await listenAt(place, handler, options.onError)
  return { url, close, signInLink: (path) => url + handler.signInPath(path) }
}
