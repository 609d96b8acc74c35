// The lines of the live display, fitted to the window.
import type { Palette } from "../terminal.ts";
import { type Activity, formatDuration, type Progress } from "./progress.ts";

export interface Window {
  readonly columns: number;
  readonly rows: number;
}

const MOST_ACTIVITIES = 12;
const BAR_WIDTH = 20;
/** Narrower than this, the bar and each action's status give way to the names. */
const ROOMY_COLUMNS = 60;

const clock = (milliseconds: number): string =>
  milliseconds < 1000 ? `${(milliseconds / 1000).toFixed(1)} s` : formatDuration(milliseconds);

/** A status may hold any text that a tool reports, and must not move the cursor. */
export const printable = (text: string): string => text.replace(/\p{Cc}+/gu, " ");

const cutEnd = (text: string, width: number): string =>
  text.length <= width ? text : width > 3 ? `${text.slice(0, width - 3)}...` : "";

/** The end of a label says more than its start. */
const cutStart = (text: string, width: number): string =>
  text.length <= width ? text : width > 3 ? `...${text.slice(3 - width)}` : "";

function heading(progress: Progress, width: number, nowMs: number, paint: Palette): string {
  const { done, planned } = progress;
  const filled = Math.floor((BAR_WIDTH * done) / planned);
  const bar = width < ROOMY_COLUMNS ? "" : `[${"=".repeat(filled).padEnd(BAR_WIDTH)}] `;
  const count = cutEnd(`${bar}${done}/${planned}`, width);
  const rest = cutEnd(`  ${clock(nowMs - progress.startedMs)}  ${progress.tally()}`, width - count.length);
  return paint.strong(count) + rest;
}

function activityLines(activities: readonly Activity[], width: number, nowMs: number, paint: Palette): string[] {
  const times = activities.map(({ startedMs }) => clock(nowMs - startedMs));
  const timeWidth = Math.max(6, ...times.map((time) => time.length));
  const room = width - timeWidth - 2;
  const longest = Math.max(...activities.map(({ name }) => name.length));
  const nameWidth = Math.min(longest, width < ROOMY_COLUMNS ? room : Math.max(room - 28, Math.floor(room / 2)));
  return activities.map(({ name, status }, at) => {
    const time = cutEnd(times[at]?.padStart(timeWidth) ?? "", width);
    const shown = room > 0 ? `  ${cutStart(printable(name), nameWidth).padEnd(nameWidth)}` : "";
    const detail = room - nameWidth > 8 ? cutEnd(`  ${printable(status)}`, room - nameWidth) : "";
    return paint.faint(time) + shown + paint.hint(detail);
  });
}

/** The actions that have run longest come first, since they are the ones being waited for. */
export function frameLines(progress: Progress, window: Window, nowMs: number, paint: Palette): string[] {
  // Terminals disagree on what a character in the last column does.
  const width = window.columns - 1;
  const running = [...progress.running.values()];
  const shown = running.slice(0, Math.max(0, Math.min(MOST_ACTIVITIES, window.rows - 3)));
  const hidden = running.length - shown.length;
  const lines = [
    ...(progress.planned > 0 ? [heading(progress, width, nowMs, paint)] : []),
    ...activityLines(shown, width, nowMs, paint),
    ...(hidden > 0 ? [paint.faint(cutEnd(`        and ${hidden} more`, width))] : []),
  ];
  return lines.slice(0, Math.max(1, window.rows - 1));
}
