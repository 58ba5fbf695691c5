import { Markup, markup } from "./markup.ts"
import { styleSheet } from "./style.ts"

/** A page that loads nothing and runs nothing. */
export const pageOf = (title: string, body: Markup): string =>
  markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title><style>${new Markup(styleSheet)}</style></head>
<body>${body}</body></html>
`.text
