/** `sapwood/http`: the REST API and the web page of a node. */
export { createWebHandler, type WebHandler, type WebOptions } from "./handler.ts"
export { type ServeOptions, serveWeb, type WebServer } from "./serve.ts"
export { createToken, listTokens, revokeToken, type Token } from "./tokens.ts"
