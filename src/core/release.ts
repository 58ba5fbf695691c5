/** As in package.json, which the built library cannot import without carrying a second copy of it. */
export const version = "0.1.0"
