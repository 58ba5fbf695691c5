/** What is wrong with a Git repository of this format, as `git rev-parse --show-object-format` names it. */
export const objectFormatFault = (format: string): string | undefined =>
  format === "sha1"
    ? undefined
    : `has the object format ${format}, and Radicle needs SHA-1. Make a copy with \`git init --object-format=sha1\`, and fill it by piping \`git fast-export --all\` into \`git fast-import\`.`
