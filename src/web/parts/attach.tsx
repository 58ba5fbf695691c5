/** The files that go with a text. */
import type { VNode } from "preact"
import { useContext, useLayoutEffect, useRef, useState } from "preact/hooks"
import type { NewEmbed } from "../../api/discussion.ts"
import { limits } from "../../core/limits.ts"
import { dataUrlOf } from "../data/api.ts"
import { useDrafts } from "../data/drafts.ts"
import { byteSize } from "../data/format.ts"
import { useQuery } from "../data/live.ts"
import { Problem, type Submission, type Values } from "./controls.tsx"
import { FieldError, FormContext, useField, useHiddenInput } from "./form-state.ts"
import { Icon } from "./icon.tsx"

/** What fits one request in base64, beside a mebibyte of text. */
const sizeMaxBytes = ((limits.httpBodySizeMaxBytes - 1024 ** 2) * 3) / 4

/** No file's name holds a slash. */
const namesIn = (attached = "") => attached.split("/").filter(Boolean)

export const embedsOf = ({ attached }: Values, { files }: Submission): Promise<NewEmbed[]> => {
  const gone = namesIn(attached).find((name) => !files.some((file) => file.name === name))
  if (gone !== undefined) throw new FieldError("attached", `Attach ${gone} again, or remove it.`)
  const sizeBytes = files.reduce((sum, { size }) => sum + size, 0)
  if (sizeBytes > sizeMaxBytes)
    throw new FieldError(
      "attached",
      `These take ${byteSize(sizeBytes)}, and ${byteSize(sizeMaxBytes)} can be attached at a time. Remove some, or commit them to the repository.`,
    )
  return Promise.all(
    files.map(async (file) => ({ name: file.name, content: (await dataUrlOf(file)).replace(/^.*,/, "") })),
  )
}

export const Attach = (): VNode => {
  const state = useField("attached", "")
  const { draft = "" } = useContext(FormContext)
  const drafts = useDrafts()
  const input = useRef<HTMLInputElement>(null)
  const [names, setNames] = useState(namesIn(state.initial))
  const [chosen, setChosen] = useState<readonly File[] | undefined>(undefined)
  const kept = useQuery(draft, () => drafts.filesOf(draft))
  const isLoading = !kept.value && !kept.error
  const files = (chosen ?? kept.value ?? []).filter(({ name }) => names.includes(name))
  useLayoutEffect(() => {
    const transfer = new DataTransfer()
    for (const file of files) transfer.items.add(file)
    if (input.current) input.current.files = transfer.files
  })
  const choose = (next: readonly File[]) => {
    setChosen(next)
    drafts.keepFiles(
      draft,
      next.filter(({ size }) => size <= sizeMaxBytes),
    )
  }
  const add = (more: readonly File[]) => {
    choose([...new Map([...files, ...more].map((file) => [file.name, file])).values()])
    setNames([...new Set([...names, ...more.map(({ name }) => name)])])
  }
  const remove = (name: string) => {
    choose(files.filter((file) => file.name !== name))
    setNames(names.filter((other) => other !== name))
  }
  return (
    <div class="attach" data-field="attached">
      <input type="hidden" name="attached" {...useHiddenInput(names.join("/"))} />
      <label class="button">
        <input
          {...state.aria}
          ref={input}
          class="unseen"
          type="file"
          name="files"
          multiple
          onInput={({ currentTarget }) => add([...(currentTarget.files ?? [])])}
        />
        Attach files
      </label>
      <ul class="chips">
        {names.map((name) => (
          <li key={name}>
            <bdi>{name}</bdi>
            {!isLoading && !files.some((file) => file.name === name) && (
              <span class="bad">is gone: attach it again</span>
            )}
            <button type="button" class="quiet" aria-label={`Remove ${name}`} onClick={() => remove(name)}>
              <Icon name="close" />
            </button>
          </li>
        ))}
      </ul>
      <Problem state={state} />
    </div>
  )
}
