// Coverage as one HTML file that needs nothing beside it. The address's fragment chooses the page, even without scripts.

import { plural } from "../../support/text.ts";
import { escaped } from "../formats/markup.ts";
import { formatPercentage, gradeOf, missedRanges, percentage, rangeText, type Tally, tally } from "./lines.ts";
import type { CoverageReport } from "./report.ts";

const STYLE = `
:root { color-scheme: light dark; --page: #fff; --text: #1f2328; --faint: #636c76; --rule: #d8dee4; --link: #0757ba;
  --high: #1a7f37; --middling: #9a6700; --low: #cf222e; --ran: #e6f6ea; --missed: #ffe3e0; }
@media (prefers-color-scheme: dark) { :root { --page: #11151b; --text: #e2e8ef; --faint: #929ba6; --rule: #303842;
  --link: #6cb2ff; --high: #4ac26b; --middling: #d9a82f; --low: #ff7b72; --ran: #14281c; --missed: #44201f; } }
body { font: 15px/1.5 system-ui, sans-serif; background: var(--page); color: var(--text); max-width: 68rem; margin: 0 auto; padding: 0 1rem 3rem; }
h1 { font-size: 1.35rem; margin: 0; padding-top: 1.25rem; overflow-wrap: anywhere; }
p { color: var(--faint); margin: .25rem 0 .75rem; }
a { color: var(--link); text-decoration: none; } a:hover { text-decoration: underline; }
input { font: inherit; padding: .3rem .6rem; width: min(20rem, 90%); margin-bottom: .75rem; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: .3rem .6rem; border-bottom: 1px solid var(--rule); text-align: right; white-space: nowrap; }
th:first-child, td:first-child { text-align: left; width: 100%; white-space: normal; overflow-wrap: anywhere; padding-left: 0; }
th button { font: inherit; color: var(--faint); background: none; border: 0; padding: 0; cursor: pointer; }
.high { color: var(--high); } .middling { color: var(--middling); } .low { color: var(--low); }
.bar { display: inline-block; width: min(8rem, 12vw); height: .5rem; background: var(--rule); border-radius: .25rem; overflow: hidden; }
.bar i { display: block; height: 100%; background: currentColor; }
section, body:has(section:target, section :target) main { display: none; }
section:target, section:has(:target) { display: block; }
pre { font: 13px/1.55 ui-monospace, monospace; counter-reset: line; border: 1px solid var(--rule); overflow-x: auto; display: grid; tab-size: 4; }
pre span { counter-increment: line; padding-right: 1em; scroll-margin-top: 30vh; }
pre span::before { content: counter(line) "  "; display: inline-block; width: 8ch; margin-right: 1ch; text-align: right; color: var(--faint); }
pre .C { background: var(--ran); } pre .U { background: var(--missed); }
pre .U::before { content: counter(line) " !"; color: var(--low); }
pre :target { outline: 1px solid var(--low); outline-offset: -1px; }
`;

const SCRIPT = `
const body = document.querySelector("tbody"), rows = [...body.rows];
document.querySelector("input").addEventListener("input", ({ target }) => {
  for (const row of rows) row.hidden = !row.cells[0].textContent.includes(target.value);
});
document.querySelectorAll("th button").forEach((button, column) => {
  let direction = column === 1 || column === 2 ? 1 : -1;
  const key = (row) => (column ? parseFloat(row.cells[column].textContent) : rows.indexOf(row));
  button.addEventListener("click", () => {
    direction = -direction;
    for (const row of [...rows].sort((a, b) => direction * (key(a) - key(b)))) body.append(row);
  });
});
`;

const figure = (count: Tally): string => `<span class="${gradeOf(count)}">${formatPercentage(count)}</span>`;
const summary = ({ covered, statements }: Tally): string => `${covered} of ${plural(statements, "line")} ran`;

/** Stays the same from one run to the next, so that a reloaded page shows the same file. */
const anchorOf = (path: string): string => encodeURIComponent(path).replaceAll("%2F", "/");

function indexRow([path, letters]: readonly [string, string]): string {
  const count = tally([letters]);
  const bar = `<span class="bar ${gradeOf(count)}"><i style="width:${percentage(count).toFixed(1)}%"></i></span>`;
  const link = `<a href="#/${anchorOf(path)}">${escaped(path)}</a>`;
  const cells = [link, count.statements, count.statements - count.covered, figure(count), bar];
  return `<tr>${cells.map((cell) => `<td>${cell}</td>`).join("")}</tr>\n`;
}

function filePage({ tests, sourceOf }: CoverageReport, path: string, letters: string): string {
  const [count, anchor, ranges] = [tally([letters]), `/${anchorOf(path)}`, missedRanges(letters)];
  const starts = new Set(ranges.map(([first]) => first));
  const lines = sourceOf(path).map((text, index) => {
    const id = starts.has(index + 1) ? ` id="${anchor}:${index + 1}"` : "";
    return `<span class="${letters[index]}"${id}>${escaped(text)}</span>`;
  });
  const links = ranges.map((range) => `<a href="#${anchor}:${range[0]}">${rangeText(range)}</a>`);
  const labels = [...tests]
    .filter(([, coverage]) => coverage.get(path)?.includes("C"))
    .map(([label]) => escaped(label));
  return `<section id="${anchor}"><h1>${escaped(path)} ${figure(count)}</h1>
<p><a href="#">All files</a> · ${summary(count)}${links.length > 0 ? ` · Missed: ${links.join(", ")}` : ""}<br>
${labels.length > 0 ? `Run by ${labels.join(", ")}` : "No test loaded this file"}</p>
<pre>${lines.join("")}</pre></section>\n`;
}

export function formatHtml(report: CoverageReport): string {
  const { files, tests } = report;
  const count = tally(files.values());
  const headings = ["File", "Lines", "Missed", "Cover"].map((name) => `<th><button>${name}</button></th>`);
  return `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Coverage ${formatPercentage(count)}</title><link rel="icon" href="data:,"><style>${STYLE}</style>
<main><h1>Coverage ${figure(count)}</h1>
<p>${summary(count)}, in ${plural(files.size, "file")}, under ${plural(tests.size, "test target")}</p>
<input type="search" placeholder="Filter files" aria-label="Filter files">
<table><thead><tr>${headings.join("")}<th></th></tr></thead><tbody>
${[...files].map(indexRow).join("")}</tbody></table></main>
${[...files].map(([path, letters]) => filePage(report, path, letters)).join("")}<script>${SCRIPT}</script></html>
`;
}
