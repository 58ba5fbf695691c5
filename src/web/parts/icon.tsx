import type { VNode } from "preact"

const ring = (x: number, y: number, radius: number) =>
  `M${x - radius} ${y}a${radius} ${radius} 0 1 0 ${2 * radius} 0a${radius} ${radius} 0 1 0 ${-2 * radius} 0`

const outline = ring(8, 8, 6.25)

const shapes = {
  issue: outline + ring(8, 8, 1),
  done: `${outline}M5.4 8.2l1.8 1.8l3.4-3.8`,
  failed: `${outline}M5.8 5.8l4.4 4.4m0-4.4l-4.4 4.4`,
  clock: `${outline}M8 4.5V8l2.3 1.5`,
  patch: `${ring(4, 3.5, 1.6)}${ring(4, 12.5, 1.6)}${ring(12, 12.5, 1.6)}M4 5.1v5.8M12 10.9V6a2.5 2.5 0 0 0-2.5-2.5H8`,
  branch: `${ring(4, 3.5, 1.6)}${ring(4, 12.5, 1.6)}${ring(12, 4.5, 1.6)}M4 5.1v5.8M12 6.1c0 3-8 1.5-8 4.8`,
  commit: `${ring(8, 8, 2.6)}M1.5 8h3.9m5.2 0h3.9`,
  tag: `M2 2h5.5l6.5 6.5l-5.5 5.5L2 7.5z${ring(5.2, 5.2, 0.6)}`,
  code: "M5.5 4.5L2 8l3.5 3.5m5-7L14 8l-3.5 3.5",
  folder: "M1.75 3.25h4l1.5 1.75h7v7.75H1.75z",
  file: "M3.5 1.75h5.5l3.5 3.5v9h-9zM9 1.75v3.5h3.5",
  shield: "M8 1.75l5.25 2v4c0 3.2-2.2 5.3-5.25 6.5c-3-1.2-5.25-3.3-5.25-6.5v-4z",
  lock: "M3.5 7h9v7h-9zM5.5 7V4.75a2.5 2.5 0 0 1 5 0V7",
  comment: "M2 2.75h12v8.5H7.5l-3 2.75v-2.75H2z",
  seed: "M8 14V8m0 1.5C8 5.5 10 3 14 3c0 4-2 6.5-6 6.5M8 8C8 5 6 3.5 2.5 3.5C2.5 6.5 4.5 8 8 8",
  people: `${ring(6, 5, 2.4)}M1.5 13.5c0-5 9-5 9 0M10.5 2.8a2.4 2.4 0 0 1 0 4.4M12.2 9.8c1.4.6 2.3 1.8 2.3 3.7`,
  inbox: "M1.75 9l2-6h8.5l2 6v4H1.75zm0 0h3.5l1 1.75h3.5l1-1.75h3.5",
  theme: `${outline}M8 1.75v12.5M8 5h5.4M8 8h6M8 11h5.4`,
  close: "M4 4l8 8m0-8l-8 8",
} as const

export type IconName = keyof typeof shapes

export const Icon = ({ name, tone = "" }: { readonly name: IconName; readonly tone?: string }): VNode => (
  <svg class={`icon ${tone}`} viewBox="0 0 16 16" aria-hidden="true">
    <path d={shapes[name]} />
  </svg>
)
