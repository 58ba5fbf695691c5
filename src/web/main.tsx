import { render } from "preact"
import { App } from "./app.tsx"
import { signIn } from "./data/api.ts"
import { keepFocusInPage } from "./data/focus.ts"
import { followChanges } from "./data/live.ts"
import { notify } from "./data/notices.ts"
import { followLinks } from "./data/router.ts"
import { searchOnSlash } from "./parts/keys.ts"

const codeInAddress = () => /^#sign-in=(.+)$/.exec(location.hash)?.[1]

const code = codeInAddress()
if (code !== undefined) {
  history.replaceState(null, "", location.pathname + location.search)
  await signIn(code).catch(notify)
}
// A link that is pasted over the address of the same view loads nothing by itself.
addEventListener("hashchange", () => codeInAddress() && location.reload())
followLinks()
keepFocusInPage()
searchOnSlash()
void followChanges()
render(<App />, document.body)
