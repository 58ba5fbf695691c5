/** Markdown from anyone on the network. It keeps its structure and nothing else, and loads nothing from outside. */
import purifier from "dompurify"
import { Marked, type Token } from "marked"
import type { VNode } from "preact"
import { useLayoutEffect, useRef } from "preact/hooks"
import type { Embed } from "../../api/discussion.ts"
import { attachmentAt, dataUrlOf, download, imageAt } from "../data/api.ts"
import { decoded } from "../data/format.ts"
import { notify } from "../data/notices.ts"
import { encodePath } from "../data/router.ts"
import { showCode } from "./highlight.ts"
import { Source } from "./source.tsx"

/** A longer text is shown as it was typed. */
export const markdownLengthMax = 300_000

const tags =
  "a b blockquote br code dd del details div dl dt em h1 h2 h3 h4 h5 h6 hr i img ins kbd li ol p pre s strong sub summary sup table tbody td tfoot th thead tr ul".split(
    " ",
  )
/** These are dropped, and what is in them stays. */
const wrappers = "big center figcaption figure font picture small source span tt u".split(" ")

const rules = {
  ALLOWED_TAGS: tags,
  ALLOWED_ATTR: "href src alt title start align lang width height colspan rowspan open id name".split(" "),
  ALLOW_DATA_ATTR: false,
  ALLOW_ARIA_ATTR: false,
  SANITIZE_NAMED_PROPS: true,
  RETURN_DOM_FRAGMENT: true as const,
}

/** `<br>` and `<BR>` are markup. The `<String>` and `<B>` of a type are text, as is an element that would be dropped. */
const isMarkup = (name: string) =>
  [...tags, ...wrappers].some((tag) => name === tag || (name.length > 1 && name === tag.toUpperCase()))

const mayStayOpen = "br dd dt hr li p tbody td tfoot th thead tr".split(" ")

/** A tag that has no values and is never closed is text too, as in `cp <source> <target>`. */
const escapeUnclosedIn = (text: string) => {
  const closed = text.toLowerCase().match(/(?<=<\/)\w+/g) ?? []
  const names = new Set([...mayStayOpen, ...closed])
  return (token: Token) => {
    if (token.type !== "html") return
    token.text = (token.text as string).replaceAll(/<(?=(\w+)\b[^<>=]*>)/g, (bracket, name: string) =>
      names.has(name.toLowerCase()) ? bracket : "&lt;",
    )
  }
}

const marked = new Marked({
  renderer: { checkbox: ({ checked }) => (checked ? "☑ " : "☐ ") },
  hooks: {
    postprocess: (html) =>
      html
        .replaceAll(/<(?!!--)(\/?)([^\s/<>]*)/g, (all, slash: string, name: string) =>
          isMarkup(name) ? all : `&lt;${slash}${name}`,
        )
        // Classes are not let through, so the language of a block of code crosses the sanitiser as another attribute.
        .replaceAll('<code class="language-', '<code lang="'),
  },
})

export interface FilePlace {
  readonly commit: string
  readonly path: string
  /** The address of the root folder, in the branch that is being read. */
  readonly root: string
}

export interface MarkdownProps {
  readonly text: string
  readonly repo: string
  /** Where the file is, for its relative links. */
  readonly place?: FilePlace
  /** The files that are attached to the text, which it can name. */
  readonly embeds?: readonly Embed[] | undefined
  /** The same for a text that is not sent yet. */
  readonly files?: readonly File[] | undefined
}

const isExternal = (target: string) => /^([a-z][\w+.-]*:|[/\\]{2})/i.test(target)

/** A percent sign that begins no escape is part of a name. */
const resolve = (target: string, from: string) => {
  const base = `http://repository/${encodePath(from)}`
  const { pathname, hash } = new URL(URL.canParse(target, base) ? target : "/", base)
  return {
    path: pathname
      .split("/")
      .map((part) => encodeURIComponent(decoded(part)))
      .join("/"),
    hash,
  }
}

const fileNameIn = (target: string) => decoded(target.replace(/^\.\//, "")).normalize("NFC")

const attachmentNamed = (target: string, { repo, embeds }: MarkdownProps) => {
  const blob = /^(?:git:)?([0-9a-f]{40})$/.exec(target)?.[1]
  const embed = embeds?.find(({ name, content }) => name === fileNameIn(target) || content === `git:${blob}`)
  const content = embed?.content ?? blob
  return content === undefined
    ? undefined
    : { path: attachmentAt(repo, content), name: embed?.name ?? target }
}

const showImage = (image: HTMLImageElement, props: MarkdownProps) => {
  const source = image.getAttribute("src") ?? ""
  const { repo, place } = props
  const inRepo =
    place && !isExternal(source) && `/raw/${repo}/${place.commit}${resolve(source, place.path).path}`
  const path = attachmentNamed(source, props)?.path ?? inRepo
  const unsent = props.files?.find(({ name }) => name.normalize("NFC") === fileNameIn(source))
  const loading = unsent ? dataUrlOf(unsent) : path ? imageAt(path) : undefined
  image.removeAttribute("src")
  image.alt ||= "Image"
  if (loading)
    loading.then(
      (url) => (image.src = url),
      () => image.replaceWith(image.alt),
    )
  else if (/^https?:/.test(source) && !image.closest("a"))
    image.replaceWith(Object.assign(document.createElement("a"), { href: source, textContent: image.alt }))
  else image.replaceWith(image.alt)
}

const aimLink = (link: HTMLAnchorElement, props: MarkdownProps) => {
  const target = link.getAttribute("href") ?? ""
  const { repo, place } = props
  const attached = attachmentNamed(target, props)
  if (attached) {
    link.href = attached.path
    link.addEventListener("click", (event) => {
      event.preventDefault()
      download(attached.path, attached.name).catch(notify)
    })
  } else if (isExternal(target)) {
    if (!target.startsWith(`${location.origin}/projects/`))
      Object.assign(link, { target: "_blank", rel: "noopener noreferrer nofollow" })
  } else if (/^[^#]/.test(target)) {
    const { path, hash } = resolve(target, place?.path ?? "")
    link.href = (place?.root ?? `/projects/${repo}/files/HEAD`) + path + hash
  }
}

/** A heading's anchor is as on GitHub: its words in lower case, with a number if it is not the first of its name. */
const nameAnchors = (fragment: DocumentFragment) => {
  const counts = new Map<string, number>()
  const name = (element: HTMLElement, anchor: string) =>
    Object.assign(element, { tabIndex: -1 }).setAttribute("data-anchor", anchor)
  for (const element of fragment.querySelectorAll<HTMLElement>("[id], [name]")) {
    const anchor = document.createElement("span")
    name(anchor, (element.id || (element.getAttribute("name") ?? "")).replace(/^user-content-/, ""))
    element.before(anchor)
    for (const attribute of ["id", "name"]) element.removeAttribute(attribute)
  }
  for (const heading of fragment.querySelectorAll<HTMLElement>("h1, h2, h3, h4, h5, h6")) {
    const slug = heading.textContent
      .trim()
      .toLowerCase()
      .replaceAll(/[^\p{L}\p{M}\p{N} _-]/gu, "")
      .replaceAll(" ", "-")
    const count = counts.get(slug) ?? 0
    counts.set(slug, count + 1)
    name(heading, count === 0 ? slug : `${slug}-${count}`)
  }
}

const render = (props: MarkdownProps): DocumentFragment => {
  // People end a line in a comment where they mean it to end. A file is wrapped to fit an editor.
  const html = marked.parse(props.text, {
    async: false,
    breaks: props.place === undefined,
    walkTokens: escapeUnclosedIn(props.text),
  })
  const fragment = purifier.sanitize(html, rules) ?? new DocumentFragment()
  nameAnchors(fragment)
  for (const image of fragment.querySelectorAll("img")) showImage(image, props)
  for (const link of fragment.querySelectorAll("a")) aimLink(link, props)
  for (const code of fragment.querySelectorAll<HTMLElement>("pre > code"))
    showCode(code, code.textContent, code.lang)
  for (const element of fragment.querySelectorAll("[lang]")) element.removeAttribute("lang")
  for (const wide of fragment.querySelectorAll<HTMLElement>("pre, table")) wide.tabIndex = 0
  return fragment
}

const Rendered = (props: MarkdownProps) => {
  const element = useRef<HTMLDivElement>(null)
  useLayoutEffect(() => {
    try {
      element.current?.replaceChildren(render(props))
    } catch {
      // Nesting without end overflows the parser.
      element.current?.replaceChildren(props.text)
    }
  }, [
    props.text,
    JSON.stringify([props.repo, props.place, props.embeds, props.files?.map(({ name }) => name)]),
  ])
  return <div class="markdown" ref={element} />
}

export const Markdown = (props: MarkdownProps): VNode =>
  props.text.length > markdownLengthMax ? (
    <Source text={props.text} name="A long text" />
  ) : (
    <Rendered {...props} />
  )
