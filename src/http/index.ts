/** `sapwood/http`: the REST API and the web page of a node. */
import { makeHandler, type WebHandler, type WebOptions } from "./handler.ts"
import { type ServeOptions, startServer, type WebServer } from "./serve.ts"

export type { ServeOptions, WebHandler, WebOptions, WebServer }
export { type MetricsOptions, type MetricsServer, serveMetrics } from "./serve-metrics.ts"
export { createToken, listTokens, revokeToken, type Token } from "./tokens.ts"

/** The REST API, the routes of radicle-httpd and the web page, to mount in a server of one's own. */
export const createWebHandler = (options: WebOptions): Promise<WebHandler> => makeHandler(options)

/** Serves the REST API, the routes of radicle-httpd and the web page. */
export const serveWeb = (options: ServeOptions): Promise<WebServer> => startServer(options)
