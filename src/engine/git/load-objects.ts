export { loadObjects } from "../repository/read-news.ts"
