/**
 * Reviews one revision of a patch for spaces at the ends of lines. Each write has a key made from the revision's id, so
 * a review that was cut short can be run again from its start, and writes only what is missing.
 */
import type { FileDiff, Patch, PatchRevision, Repo } from "sapwood"

/** Radicle Explorer takes this host to mean that a run has no log. */
const noLog = "https://no.url.example.com/"
const commentsMax = 20

const trimLines = (text: string) => text.replaceAll(/(?<![ \t])[ \t]+(?=\r?\n|$)/g, "")

const faultyLines = ({ hunks }: FileDiff): number[] =>
  hunks
    .flatMap(({ lines }) => lines)
    .flatMap(({ type, text, newLine }) =>
      type === "addition" && newLine !== null && trimLines(text) !== text ? [newLine] : [],
    )

/** Latin-1 has a character for each byte, so the rest of the file stays as it is, whatever its encoding. */
const trimmed = (file: Uint8Array, lines: ReadonlySet<number>) =>
  Buffer.from(
    Buffer.from(file)
      .toString("latin1")
      .split(/(?<=\n)/)
      .map((line, index) => (lines.has(index + 1) ? trimLines(line) : line))
      .join(""),
    "latin1",
  )

export const keyOfStart = (revision: PatchRevision): string => `${revision.id} start`

export const review = async (repo: Repo, patch: Patch, revision: PatchRevision): Promise<void> => {
  const { id, base, head, createdAt } = revision
  const { job, run } = await repo.jobs.start({
    commit: head,
    log: noLog,
    idempotencyKey: keyOfStart(revision),
  })
  console.log(`${id}: started`)

  const { files, omitted } = await repo.code.diff(base, head)
  const faulty = files
    .filter((file) => file.new?.mode !== "link")
    .map((file) => ({ path: file.path, lines: faultyLines(file) }))
    .filter(({ lines }) => lines.length > 0)
  const faults = faulty.flatMap(({ path, lines }) => lines.map((line) => ({ path, line })))
  for (const [index, { path, line }] of faults.slice(0, commentsMax).entries()) {
    await repo.patches.comment(patch.id, {
      revision: id,
      body: "This line ends in white space.",
      location: { commit: head, path, new: { type: "lines", range: { start: line, end: line + 1 } } },
      idempotencyKey: `${id} comment ${index}`,
    })
    console.log(`${id}: commented on line ${line} of ${JSON.stringify(path)}`)
  }
  if (omitted) {
    const body = "This revision is too large for me to check all of it."
    await repo.patches.comment(patch.id, { revision: id, body, idempotencyKey: `${id} too large` })
  }

  const status = faults.length === 0 && !omitted ? "succeeded" : "failed"
  await repo.jobs.finish(job, run, { status, idempotencyKey: `${id} finish` })
  console.log(`${id}: ${status}`)
  if (faults.length === 0) return

  const mended = new Map<string, Uint8Array>()
  for (const { path, lines } of faulty)
    mended.set(path, trimmed(await repo.code.file(head, path), new Set(lines)))
  const title = `Trim white space in ${id.slice(0, 7)}`
  // With a fixed time, a repeat makes the same commit, and so the same call for the key.
  const commit = await repo.code.commit({
    parent: head,
    message: title,
    files: Object.fromEntries(mended),
    writtenAt: createdAt,
  })
  const fix = await repo.patches.open({
    title,
    description: `This goes on top of the patch ${patch.id}.`,
    base: head,
    head: commit.id,
    target: patch.target ?? undefined,
    idempotencyKey: `${id} fix`,
  })
  console.log(`${id}: opened the patch ${fix.id}`)
}
