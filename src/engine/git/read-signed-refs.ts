export { verifiedRefs } from "../../protocol/read/read-signed-refs.ts"
