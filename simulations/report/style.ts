export const styleSheet: string = `
:root { color-scheme: light dark; --page: #f6f5f1; --card: #fff; --ink: #20241f; --soft: #5c635a; --line: #d8d9d2;
  --good: #2b7048; --bad: #b3261e; --write: #2563a8; --split: #e3a72f; --lie: #7d3fb0 }
@media (prefers-color-scheme: dark) { :root { --page: #141713; --card: #1d211c; --ink: #e7eae3; --soft: #a3ab9f;
  --line: #3a4038; --good: #6fcb95; --bad: #ff8a80; --write: #7db4f0; --lie: #c79bf0 } }
* { box-sizing: border-box }
body { margin: 0; background: var(--page); color: var(--ink); font: 15px/1.45 system-ui, sans-serif }
main { max-width: 1240px; margin: auto; padding: 24px; display: grid; gap: 16px; grid-template-columns: 300px minmax(0, 1fr) }
header, .wide { grid-column: 1 / -1 }
@media (max-width: 860px) { main { grid-template-columns: minmax(0, 1fr); padding: 12px } .network svg { max-width: 300px } }
h1 { margin: 0; font-size: 24px } h2 { margin: 0 0 8px; font-size: 15px }
header p { margin: 4px 0 0; overflow-wrap: anywhere }
.passed h1 { color: var(--good) } .failed h1 { color: var(--bad) }
section { background: var(--card); border: 1px solid var(--line); border-radius: 8px; padding: 14px 16px }
dl { display: flex; flex-wrap: wrap; gap: 8px 44px; margin: 0 } dt, .note { color: var(--soft); font-size: 13px }
dd { margin: 0; font-size: 21px; font-variant-numeric: tabular-nums }
ul { display: flex; flex-wrap: wrap; gap: 6px 16px; list-style: none; margin: 8px 0 0; padding: 0; font-size: 13px }
.faults { gap: 6px } .faults li { border: 1px solid var(--line); border-radius: 12px; padding: 1px 10px }
.scroll { overflow-x: auto } .scroll svg { min-width: 640px }
svg { display: block; width: 100%; overflow: visible } li svg { display: inline; width: 14px; margin-right: 4px; vertical-align: -2px }
text { fill: var(--soft); font-size: 11px } text.heading { fill: var(--ink) }
.link, .life, .rule { fill: none; stroke: var(--soft); stroke-opacity: .45 } .rule { stroke-dasharray: 3 3 }
.node circle { fill: var(--card); stroke: var(--good); stroke-width: 2 } .node text { fill: var(--ink); font-size: 12px }
.liar circle { stroke: var(--lie); stroke-dasharray: 4 2 } .blamed circle { stroke: var(--bad); stroke-width: 4 }
svg .write { fill: var(--write) } svg .refused { fill: var(--card); stroke: var(--soft) } svg .fault { fill: var(--lie) }
svg .split { fill: var(--split); fill-opacity: .4 } svg .down { fill: var(--bad) } svg .violation { stroke: var(--bad); stroke-width: 3 }
.curve { fill: none; stroke: var(--good); stroke-width: 1.5 } .area { fill: var(--good); fill-opacity: .14 }
table { border-collapse: collapse; font-size: 14px; width: 100% } td, th { padding: 1px 16px 1px 0; text-align: left; vertical-align: top; overflow-wrap: anywhere }
td:first-child, th:first-child { width: 7em; text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; color: var(--soft) }
tr.phase, tr.violation { font-weight: 600 } tr.violation, tr.down { color: var(--bad) } tr.fault, tr.split { color: var(--lie) } tr.refused { color: var(--soft) }
main.study { grid-template-columns: repeat(auto-fit, minmax(min(100%, 440px), 1fr)) }
.panels { display: grid; gap: 12px; grid-template-columns: repeat(auto-fit, minmax(min(100%, 320px), 1fr)) }
figure { margin: 0; max-width: 620px } figcaption { font-size: 13px; text-align: center } .grid { stroke: var(--line) }
.series { fill: currentColor } .series path { fill: none; stroke: currentColor; stroke-width: 1.5 }
.series .spread { stroke-width: 6; stroke-opacity: .35; stroke-linecap: round } .series .tail { fill: var(--card); stroke: currentColor }
.c0 { color: var(--write) } .c1 { color: var(--split) } .c2 { color: var(--good) } .c3 { color: var(--lie) } .c4 { color: var(--bad) } .c5 { color: var(--soft) }
.figures :is(td, th) { width: auto; text-align: right; white-space: nowrap; color: inherit; font-variant-numeric: tabular-nums }
`
