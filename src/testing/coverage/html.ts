// Coverage as one HTML file that needs nothing beside it. The address's fragment chooses the page, even without scripts.

import { plural } from "../../support/text.ts";
import { escaped } from "../formats/markup.ts";
import { exitName, type FileCoverage, gapsOf, isPartial } from "./lines.ts";
import type { CoverageReport } from "./report.ts";
import { columnsOf, formatPercentage, gradeOf, percentage, type Tally, tally } from "./tally.ts";

const STYLE = `
:root { color-scheme: light dark; --page: #fff; --text: #1f2328; --faint: #636c76; --rule: #d8dee4; --link: #0757ba;
  --high: #1a7f37; --middling: #9a6700; --low: #cf222e; --ran: #e6f6ea; --missed: #ffe3e0; --partial: #fff3c4; }
@media (prefers-color-scheme: dark) { :root { --page: #11151b; --text: #e2e8ef; --faint: #929ba6; --rule: #303842;
  --link: #6cb2ff; --high: #4ac26b; --middling: #d9a82f; --low: #ff7b72; --ran: #14281c; --missed: #44201f; --partial: #3a3010; } }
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
pre .partial { background: var(--partial); }
pre .partial::before { content: counter(line) " ~"; color: var(--middling); }
pre .partial::after { content: attr(data-missed); margin-left: 4ch; font-style: italic; color: var(--middling); }
pre :target { outline: 1px solid var(--low); outline-offset: -1px; }
`;

const SCRIPT = `
const body = document.querySelector("tbody"), rows = [...body.rows];
document.querySelector("input").addEventListener("input", ({ target }) => {
  for (const row of rows) row.hidden = !row.cells[0].textContent.includes(target.value);
});
document.querySelectorAll("th button").forEach((button, column, all) => {
  let direction = column > 0 && column < all.length - 1 ? 1 : -1;
  const key = (row) => (column ? parseFloat(row.cells[column].textContent) : rows.indexOf(row));
  button.addEventListener("click", () => {
    direction = -direction;
    for (const row of [...rows].sort((a, b) => direction * (key(a) - key(b)))) body.append(row);
  });
});
`;

const figure = (count: Tally, precision: number): string =>
  `<span class="${gradeOf(count)}">${formatPercentage(count, precision)}</span>`;

function summary({ covered, statements, coveredBranches, branches }: Tally): string {
  const taken = branches > 0 ? ` and ${coveredBranches} of ${plural(branches, "branch", "branches")}` : "";
  return `${covered} of ${plural(statements, "line")}${taken} ran`;
}

/** Stays the same from one run to the next, so that a reloaded page shows the same file. */
const anchorOf = (path: string): string => encodeURIComponent(path).replaceAll("%2F", "/");

function indexRow({ hasBranches, precision }: CoverageReport, path: string, file: FileCoverage): string {
  const count = tally([file]);
  const bar = `<span class="bar ${gradeOf(count)}"><i style="width:${percentage(count).toFixed(1)}%"></i></span>`;
  const link = `<a href="#/${anchorOf(path)}">${escaped(path)}</a>`;
  const cells = [link, ...Object.values(columnsOf(count, hasBranches)), figure(count, precision), bar];
  return `<tr>${cells.map((cell) => `<td>${cell}</td>`).join("")}</tr>\n`;
}

function lineAttributes(file: FileCoverage, line: number): string {
  if (!isPartial(file, line)) return `class="${file.letters[line - 1]}"`;
  return `class="partial" data-missed="never went to ${file.branches.get(line)?.missed.map(exitName).join(" or ")}"`;
}

function filePage({ tests, sourceOf, precision }: CoverageReport, path: string, file: FileCoverage): string {
  const [count, anchor, gaps] = [tally([file]), `/${anchorOf(path)}`, gapsOf(file)];
  const starts = new Set(gaps.map(({ line }) => line));
  const lines = sourceOf(path).map((text, index) => {
    const id = starts.has(index + 1) ? ` id="${anchor}:${index + 1}"` : "";
    return `<span ${lineAttributes(file, index + 1)}${id}>${escaped(text)}</span>`;
  });
  const links = gaps.map(({ line, text }) => `<a href="#${anchor}:${line}">${escaped(text)}</a>`);
  const labels = [...tests]
    .filter(([, coverage]) => coverage.get(path)?.letters.includes("C"))
    .map(([label]) => escaped(label));
  return `<section id="${anchor}"><h1>${escaped(path)} ${figure(count, precision)}</h1>
<p><a href="#">All files</a> · ${summary(count)}${links.length > 0 ? ` · Missed: ${links.join(", ")}` : ""}<br>
${labels.length > 0 ? `Run by ${labels.join(", ")}` : "No test loaded this file"}</p>
<pre>${lines.join("")}</pre></section>\n`;
}

export function formatHtml(report: CoverageReport): string {
  const { files, tests, hasBranches, precision } = report;
  const count = tally(files.values());
  const headings = ["File", ...Object.keys(columnsOf(count, hasBranches)), "Cover"].map(
    (name) => `<th><button>${name}</button></th>`,
  );
  return `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Coverage ${formatPercentage(count, precision)}</title><link rel="icon" href="data:,"><style>${STYLE}</style>
<main><h1>Coverage ${figure(count, precision)}</h1>
<p>${summary(count)}, in ${plural(files.size, "file")}, under ${plural(tests.size, "test target")}</p>
<input type="search" placeholder="Filter files" aria-label="Filter files">
<table><thead><tr>${headings.join("")}<th></th></tr></thead><tbody>
${[...files].map(([path, file]) => indexRow(report, path, file)).join("")}</tbody></table></main>
${[...files].map(([path, file]) => filePage(report, path, file)).join("")}<script>${SCRIPT}</script></html>
`;
}
