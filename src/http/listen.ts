import { once } from "node:events"
import { createServer, type RequestListener } from "node:http"
import type { AddressInfo } from "node:net"
import { InvalidInput, NetworkUnavailable } from "../core/errors.ts"
import { describeError } from "../node/files.ts"

export interface Place {
  readonly host: string
  readonly port: number
}

interface Handler {
  readonly handle: RequestListener
  readonly close: () => Promise<void>
}

const loopbackFor: Record<string, string> = { "0.0.0.0": "127.0.0.1", "[::]": "[::1]" }

export const placeToListenAt = (listen: string): Place => {
  const [, host, port] = /^(\[[0-9a-f:.]+\]|[\w.-]+):(\d{1,5})$/i.exec(listen.trim()) ?? []
  if (host !== undefined && Number(port) <= 0xffff) return { host, port: Number(port) }
  throw new InvalidInput({ message: `${JSON.stringify(listen)} is no address to listen on: give host:port.` })
}

/** The handler is closed with the server, or at once if that cannot listen. */
export const listenAt = async (
  { host, port }: Place,
  handler: Handler,
  onError: ((error: unknown) => void) | undefined,
): Promise<{ readonly url: string; readonly close: () => Promise<void> }> => {
  const server = createServer(handler.handle)
  try {
    await once(server.listen(port, host.replace(/^\[|\]$/g, "")), "listening")
  } catch (error) {
    await handler.close()
    const message = `Could not listen on ${host}:${port}: ${describeError(error)}. Choose another address.`
    throw new NetworkUnavailable({ message })
  }
  server.on("error", (error) => onError?.(error))
  return {
    url: `http://${loopbackFor[host] ?? host}:${(server.address() as AddressInfo).port}`,
    close: async () => {
      const closed = new Promise((resolve) => server.close(resolve))
      await handler.close()
      server.closeAllConnections()
      await closed
    },
  }
}
