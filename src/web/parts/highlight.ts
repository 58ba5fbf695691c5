import hljs from "highlight.js/lib/common"

/** Highlighting takes more than linear time on some texts. */
const highlightedLengthMax = 200_000

/** Fills an element with code. The highlighter escapes the text, and adds nothing but spans. */
export const showCode = (element: Element, text: string, language = ""): void => {
  if (text.length > highlightedLengthMax || !/^[\w+#-]+$/.test(language) || !hljs.getLanguage(language))
    element.textContent = text
  else element.innerHTML = hljs.highlight(text, { language, ignoreIllegals: true }).value
}
