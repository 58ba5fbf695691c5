/** The build fills this in. */
declare const SAPWOOD_BUILD: { readonly version: string; readonly commit: string; readonly timestamp: string }

export const { version, ...build } = SAPWOOD_BUILD
