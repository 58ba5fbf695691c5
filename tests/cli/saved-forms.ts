/** One text, as various editors save it. */
export const savedForms = (text: string) => {
  const windows = `\ufeff${text.replaceAll("\n", "\r\n")}`
  return [
    Buffer.from(windows),
    Buffer.from(windows, "utf16le"),
    Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
    Buffer.from(text.replaceAll("\n", "\r")),
    Buffer.from(`\n\n${text}\n \n`),
  ]
}
