/** Thrown by the readers of Git's binary formats. Adapters turn it into the error that fits its source. */
export class BadGitData extends Error {
  readonly reason: "protocol" | "too-large" | "incomplete"

  constructor(message: string, reason: BadGitData["reason"] = "protocol") {
    super(message)
    this.reason = reason
  }
}
