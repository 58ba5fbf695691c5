import manifest from "../../package.json" with { type: "json" }

export const { version } = manifest

/** The build fills these in. */
declare const SAPWOOD_BUILD: { readonly commit: string; readonly timestamp: string } | undefined

export const build =
  typeof SAPWOOD_BUILD === "undefined" ? { commit: "unknown", timestamp: "0" } : SAPWOOD_BUILD
