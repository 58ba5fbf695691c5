import type { Outcome } from "../outcome.ts"
import { type Markup, markup } from "./markup.ts"
import { pageOf } from "./shell.ts"
import { lanesMax, timelinePicture } from "./timeline.ts"
import { topologyPicture } from "./topology.ts"
import { faultsOf, figuresOf, grouped, instantOf, spanOf } from "./words.ts"

const momentsMax = 1000

const key = (shape: Markup, meaning: string): Markup =>
  markup`<li><svg viewBox="0 0 14 14" aria-hidden="true">${shape}</svg>${meaning}</li>`

const nodeKey = (role: string, meaning: string): Markup =>
  key(markup`<g class="node ${role}"><circle cx="7" cy="7" r="5"/></g>`, meaning)

const timelineKeys = [
  key(markup`<circle class="write" cx="7" cy="7" r="4"/>`, "write"),
  key(markup`<circle class="refused" cx="7" cy="7" r="4"/>`, "refused write"),
  key(markup`<rect class="split" width="14" height="14" rx="2"/>`, "partition"),
  key(markup`<rect class="down" y="3" width="14" height="8" rx="2"/>`, "crashed or away"),
  key(markup`<path class="fault" d="M7 2l5 10h-10z"/>`, "other fault or lie"),
  key(markup`<path class="violation" d="M2 2l10 10m0-10l-10 10"/>`, "broken law"),
]

const verdictOf = ({ violation, convergenceMs }: Outcome): [headline: string, detail: string] => {
  if (violation !== null)
    return [
      `the law ${violation.law} is broken`,
      `At ${instantOf(violation.atMs)}, ${violation.message.replace(/\.$/, "")}.`,
    ]
  const agreed =
    convergenceMs === null ? "" : `The nodes agreed ${spanOf(convergenceMs)} after the faults ended.`
  return ["every law held", agreed]
}

const storyOf = ({ story, violation }: Outcome): Markup => markup`<section class="wide">
<h2>${violation ? "The story of the failure" : "The story"}</h2>
${story.length > momentsMax && markup`<p class="note">The first ${grouped(story.length - momentsMax)} moments are left out.</p>`}
<table><tr><th>Time</th><th>What happened</th></tr>
${story.slice(-momentsMax).map(({ atMs, kind, text }) => markup`<tr class="${kind}"><td>${instantOf(atMs)}</td><td>${text}</td></tr>\n`)}</table>
</section>`

/** One self-contained page: the topology, a timeline, the curve of convergence, and the story. It has no script. */
export const htmlReport = (outcome: Outcome): string => {
  const [headline, detail] = verdictOf(outcome)
  const [title, faults] = [`Seed ${outcome.seed}: ${headline}`, faultsOf(outcome)]
  return pageOf(
    title,
    markup`<main class="${outcome.violation ? "failed" : "passed"}">
<header><h1>${title}</h1><p>${detail}</p><p class="note">A Sapwood simulation, with the trace ${outcome.digest}</p></header>
<section class="wide"><dl>${Object.entries(figuresOf(outcome)).map(([name, value]) => markup`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl></section>
<section class="network"><h2>Topology</h2>${topologyPicture(outcome)}
<ul>${nodeKey("honest", "honest")}${nodeKey("liar", "dishonest")}${outcome.violation && nodeKey("blamed", "in the failure")}</ul></section>
<section><h2>Timeline and convergence</h2><div class="scroll" tabindex="0">${timelinePicture(outcome)}</div>
<ul>${timelineKeys}<li class="note">Each phase has its own time scale.${outcome.nodes > lanesMax && ` Only the ${lanesMax} busiest nodes are shown.`}</li></ul></section>
<section class="wide"><h2>Faults</h2><ul class="faults">${faults.length === 0 && markup`<li>none</li>`}${faults.map(([name, count]) => markup`<li>${name} <b>${count}</b></li>`)}</ul></section>
${storyOf(outcome)}
</main>`,
  )
}
