/** One file of a commit: a picture, a document or a text. */
import { getBOMEncoding } from "@exodus/bytes/encoding-lite.js"
import type { VNode } from "preact"
import { limits } from "../../core/limits.ts"
import { dataUrlOf, download, request } from "../data/api.ts"
import { byteSize } from "../data/format.ts"
import { useQuery } from "../data/live.ts"
import { address, addressWith, encodePath } from "../data/router.ts"
import { Button } from "../parts/controls.tsx"
import { Icon } from "../parts/icon.tsx"
import { Empty, Loaded } from "../parts/layout.tsx"
import { type FilePlace, Markdown, markdownLengthMax } from "../parts/markdown.tsx"
import { Source } from "../parts/source.tsx"

interface Content {
  readonly sizeBytes: number
  readonly picture?: string
  readonly text?: string
  readonly note?: string | undefined
}

const textOf = (bytes: Uint8Array): Omit<Content, "sizeBytes"> => {
  try {
    return { text: new TextDecoder(getBOMEncoding(bytes) ?? "utf-8", { fatal: true }).decode(bytes) }
  } catch {
    return { text: new TextDecoder("latin1").decode(bytes), note: "Not UTF-8, so read as Latin-1" }
  }
}

const read = async (raw: string): Promise<Content> => {
  const response = await request(raw)
  const sizeBytes = Number(response.headers.get("content-length"))
  if (sizeBytes > limits.httpRawSizeMaxBytes) {
    await response.body?.cancel()
    return { sizeBytes }
  }
  const blob = await response.blob()
  if (/^image\/(png|jpeg|gif|webp|avif|svg)/.test(blob.type))
    return { sizeBytes, picture: await dataUrlOf(blob) }
  const { text, note } = textOf(new Uint8Array(await blob.arrayBuffer()))
  const isText = blob.type !== "application/pdf" && !text?.slice(0, 8000).includes("\0")
  return { sizeBytes: blob.size, ...(isText && { text, note }) }
}

export const File = ({ repo, place }: { readonly repo: string; readonly place: FilePlace }): VNode => {
  const raw = `/raw/${repo}/${place.commit}/${encodePath(place.path)}`
  const name = place.path.split("/").at(-1) ?? ""
  const query = useQuery(raw, () => read(raw))
  const { searchParams, hash } = address.use()
  const isDocument =
    /\.(md|markdown)$/i.test(name) && (query.value?.text?.length ?? Infinity) <= markdownLengthMax
  const isPlain = searchParams.has("plain") || /^#L\d/.test(hash)
  const show = ({ sizeBytes, picture, text }: Content) => {
    if (picture) return <img class="picture" src={picture} alt={name} />
    if (text === undefined)
      return (
        <Empty
          icon="file"
          title={sizeBytes > limits.httpRawSizeMaxBytes ? "Too large to show" : "A binary file"}
        >
          Download it to open it.
        </Empty>
      )
    if (!isDocument || isPlain) return <Source text={text} name={name} />
    return (
      <div class="document">
        <Markdown text={text} repo={repo} place={place} />
      </div>
    )
  }
  return (
    <div class="card">
      <div class="bar">
        <Icon name="file" /> <bdi class="grow">{name}</bdi>
        <span class="meta">
          {[query.value?.note, query.value && byteSize(query.value.sizeBytes)].filter(Boolean).join(" · ")}
        </span>
        {isDocument && (
          <a class="button quiet" href={addressWith({ plain: isPlain ? "" : "1" })}>
            {isPlain ? "Preview" : "Source"}
          </a>
        )}
        <Button look="quiet" run={() => download(raw, name)}>
          Download
        </Button>
      </div>
      <Loaded query={query}>{show}</Loaded>
    </div>
  )
}
