/** Markdown from anyone on the network. It keeps its structure and nothing else, and loads nothing from outside. */
import purifier from "dompurify"
import { Marked } from "marked"
import type { VNode } from "preact"
import { useLayoutEffect, useRef } from "preact/hooks"
import { imageAt } from "../data/api.ts"
import { showCode } from "./highlight.ts"

const tags =
  "a b blockquote br code dd del details dl dt em h1 h2 h3 h4 h5 h6 hr i img kbd li ol p pre s strong sub summary sup table tbody td th thead tr ul"

const rules = {
  ALLOWED_TAGS: tags.split(" "),
  ALLOWED_ATTR: ["href", "src", "alt", "title", "start", "align", "lang"],
  ALLOW_DATA_ATTR: false,
  ALLOW_ARIA_ATTR: false,
  RETURN_DOM_FRAGMENT: true as const,
}

const marked = new Marked({
  renderer: { checkbox: ({ checked }) => (checked ? "☑ " : "☐ ") },
  // Classes are not let through, so the language of a block of code crosses the sanitiser as another attribute.
  hooks: { postprocess: (html) => html.replaceAll('<code class="language-', '<code lang="') },
})

export interface MarkdownProps {
  readonly text: string
  readonly repo: string
  /** Where the file is, for its relative links. */
  readonly place?: { readonly commit: string; readonly path: string }
}

const isExternal = (target: string) => /^([a-z][\w+.-]*:|[/\\]{2})/i.test(target)

const pathOf = (target: string, from: string) => {
  const base = `http://repository/${from.split("/").map(encodeURIComponent).join("/")}`
  return URL.canParse(target, base) ? new URL(target, base).pathname : "/"
}

const render = ({ text, repo, place }: MarkdownProps): DocumentFragment => {
  const fragment = purifier.sanitize(marked.parse(text, { async: false }), rules) ?? new DocumentFragment()
  const attachment = (target: string) => /^(?:git:)?([0-9a-f]{40})$/.exec(target)?.[1]
  for (const image of fragment.querySelectorAll("img")) {
    const source = image.getAttribute("src") ?? ""
    const blob = attachment(source)
    image.removeAttribute("src")
    image.alt ||= "Image"
    if (blob !== undefined || (place && !isExternal(source))) {
      const path = place && blob === undefined ? place.commit + pathOf(source, place.path) : `blobs/${blob}`
      imageAt(`/raw/${repo}/${path}`).then(
        (url) => (image.src = url),
        () => image.replaceWith(image.alt),
      )
    } else if (/^https?:/.test(source) && !image.closest("a")) {
      image.replaceWith(Object.assign(document.createElement("a"), { href: source, textContent: image.alt }))
    } else image.replaceWith(image.alt)
  }
  for (const link of fragment.querySelectorAll("a")) {
    const target = link.getAttribute("href") ?? ""
    if (isExternal(target)) Object.assign(link, { target: "_blank", rel: "noopener noreferrer nofollow" })
    else if (place && /^[^#]/.test(target))
      link.href = `/projects/${repo}/files/${place.commit}${pathOf(target, place.path)}`
    else link.replaceWith(...link.childNodes)
  }
  for (const code of fragment.querySelectorAll<HTMLElement>("pre > code"))
    showCode(code, code.textContent, code.lang)
  for (const element of fragment.querySelectorAll("[lang]")) element.removeAttribute("lang")
  for (const wide of fragment.querySelectorAll<HTMLElement>("pre, table")) wide.tabIndex = 0
  return fragment
}

export const Markdown = (props: MarkdownProps): VNode => {
  const element = useRef<HTMLDivElement>(null)
  useLayoutEffect(() => {
    try {
      element.current?.replaceChildren(render(props))
    } catch {
      // Nesting without end overflows the parser.
      element.current?.replaceChildren(props.text)
    }
  }, [props.text, props.repo, props.place?.commit, props.place?.path])
  return <div class="markdown" ref={element} />
}
