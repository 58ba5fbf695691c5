export { gatherFacts } from "../../protocol/read/gather-facts.ts"
export { inquiryOf } from "../repository/read-news.ts"
