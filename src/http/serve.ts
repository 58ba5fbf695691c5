import { once } from "node:events"
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { InvalidInput, NetworkUnavailable } from "../core/errors.ts"
import { describeError } from "../node/files.ts"
import { makeHandler, type WebOptions } from "./handler.ts"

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

const loopbackFor: Record<string, string> = { "0.0.0.0": "127.0.0.1", "[::]": "[::1]" }

export const startServer = async (
  { listen = "127.0.0.1:8080", ...options }: ServeOptions,
  pageFolder?: string,
): Promise<WebServer> => {
  const [, host, port] = /^(\[[0-9a-f:.]+\]|[\w.-]+):(\d{1,5})$/i.exec(listen.trim()) ?? []
  if (host === undefined || Number(port) > 0xffff)
    throw new InvalidInput({
      message: `${JSON.stringify(listen)} is no address to listen on: give host:port.`,
    })
  const handler = await makeHandler({ ...options, hosts: [host, ...(options.hosts ?? [])] }, pageFolder)
  const server = createServer(handler.handle)
  try {
    await once(server.listen(Number(port), host.replace(/^\[|\]$/g, "")), "listening")
  } catch (error) {
    await handler.close()
    const message = `Could not listen on ${listen}: ${describeError(error)}. Choose another address.`
    throw new NetworkUnavailable({ message })
  }
  server.on("error", (error) => options.onError?.(error))
  const url = `http://${loopbackFor[host] ?? host}:${(server.address() as AddressInfo).port}`
  return {
    url,
    signInLink: (path) => url + handler.signInPath(path),
    close: async () => {
      const closed = new Promise((resolve) => server.close(resolve))
      await handler.close()
      server.closeAllConnections()
      await closed
    },
  }
}
