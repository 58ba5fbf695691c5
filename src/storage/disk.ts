export { diskGit } from "../node/git/store.ts"
