// Draws a terminal session and a bar chart as SVG. Each has its own background, so it suits light and dark pages.
import { escaped } from "../src/testing/formats/markup.ts";

const WIDTH = 760;
const COLOURS: Readonly<Record<string, string>> = {
  31: "#ff7b72",
  32: "#7ee787",
  33: "#e3b341",
  36: "#79c0ff",
  2: "#9198a1",
};
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the terminal's colour codes.
const COLOUR_CODE = /\x1b\[([\d;]*)m/;

function picture(height: number, font: string, body: readonly string[]): string {
  const size = `width="${WIDTH}" height="${height}"`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} viewBox="0 0 ${WIDTH} ${height}" font-family="${font}" font-size="14" fill="#e6edf3">`,
    `<rect ${size} rx="8" fill="#161b22"/>`,
    ...body,
    "</svg>\n",
  ].join("\n");
}

function coloured(line: string): string {
  const parts = line.split(COLOUR_CODE);
  const spans = parts.map((text, index) => {
    const colour = COLOURS[parts[index - 1]?.split(";").at(-1) ?? ""];
    return index % 2 === 1 ? "" : colour ? `<tspan fill="${colour}">${escaped(text)}</tspan>` : escaped(text);
  });
  return spans.join("");
}

export function terminalPicture(text: string): string {
  const lines = text.trimEnd().split("\n");
  const rows = lines.map(
    (line, row) => `<text x="16" y="${28 + 19 * row}" xml:space="preserve">${coloured(line)}</text>`,
  );
  return picture(24 + 19 * lines.length, "ui-monospace, Menlo, Consolas, DejaVu Sans Mono, monospace", rows);
}

export interface Bar {
  readonly title: string;
  /** plz's time, as a share of the other tool's. */
  readonly ratio: number;
}

export function ratioChart(heading: string, bars: readonly Bar[]): string {
  const [left, unit, step, top] = [440, 190, 25, 48];
  const bottom = top + step * bars.length;
  const rows = bars.flatMap(({ title, ratio }, row) => {
    const [y, width] = [top + step * row, Math.round(unit * ratio)];
    return [
      `<text x="${left - 10}" y="${y + 14}" text-anchor="end">${escaped(title)}</text>`,
      `<rect x="${left}" y="${y}" width="${width}" height="18" fill="${ratio <= 1 ? "#3fb950" : "#d29922"}"/>`,
      `<text x="${left + width + 6}" y="${y + 14}">${ratio}</text>`,
    ];
  });
  return picture(bottom + 28, "system-ui, Segoe UI, Helvetica, Arial, sans-serif", [
    `<text x="16" y="28" font-weight="bold">${escaped(heading)}</text>`,
    `<path d="M${left + unit} ${top - 6}V${bottom}" stroke="#9198a1" stroke-dasharray="3"/>`,
    `<text x="${left + unit}" y="${bottom + 16}" text-anchor="middle" fill="#9198a1">the other tool's time</text>`,
    ...rows,
  ]);
}
