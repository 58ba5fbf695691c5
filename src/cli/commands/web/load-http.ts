/** It is too large to load for any other command. */
export const http = (): Promise<typeof import("../../../http/index.ts")> => import("../../../http/index.ts")
