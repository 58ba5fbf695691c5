export { type BrowserStorage, browserStorage, type BrowserStorageOptions } from "../browser/storage.ts"
