/** The files that go with a text. */
import type { VNode } from "preact"
import { useContext, useLayoutEffect, useRef, useState } from "preact/hooks"
import type { NewEmbed } from "../../api/discussion.ts"
import { limits } from "../../core/limits.ts"
import { dataUrlOf } from "../data/api.ts"
import { byteSize } from "../data/format.ts"
import { Problem } from "./controls.tsx"
import { FieldError, FormContext, useField, useHiddenInput } from "./form-state.ts"
import { Icon } from "./icon.tsx"

/** What fits one request in base64, beside a mebibyte of text. */
const sizeMaxBytes = ((limits.httpBodySizeMaxBytes - 1024 ** 2) * 3) / 4

/** A draft stores the names of its files. The files themselves last as long as the tab. */
const held = new Map<string | undefined, readonly File[]>()

export const embedsOf = (files: readonly File[]): Promise<NewEmbed[]> => {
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
  const [state, { draft }, input] = [
    useField("attached", ""),
    useContext(FormContext),
    useRef<HTMLInputElement>(null),
  ]
  const [names, setNames] = useState(state.initial.split("/").filter(Boolean))
  const files = held.get(draft)?.filter(({ name }) => names.includes(name)) ?? []
  useLayoutEffect(() => {
    const transfer = new DataTransfer()
    for (const file of files) transfer.items.add(file)
    if (input.current) input.current.files = transfer.files
  })
  const add = (more: readonly File[]) => {
    held.set(draft, [...new Map([...files, ...more].map((file) => [file.name, file])).values()])
    setNames([...new Set([...names, ...more.map(({ name }) => name)])])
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
            {!files.some((file) => file.name === name) && <span class="bad">is gone: attach it again</span>}
            <button
              type="button"
              class="quiet"
              aria-label={`Remove ${name}`}
              onClick={() => setNames(names.filter((other) => other !== name))}
            >
              <Icon name="close" />
            </button>
          </li>
        ))}
      </ul>
      <Problem state={state} />
    </div>
  )
}
