// Shows a command's progress while it lasts. This is loaded only once something has to be done.

import type { Overlay, Terminal } from "../terminal.ts";
import { frameLines, printable, type Window } from "./frame.ts";
import { formatDuration, type Progress } from "./progress.ts";

export interface Display {
  /** The progress has changed. */
  update(): void;
  close(): void;
}

/** Also the wait before the first frame, so that a quick command does not flash. */
const FRAME_MS = 100;
const HEARTBEAT_MS = 15_000;
const MOST_NAMED = 3;

const CLEAR_BELOW = "\x1b[J";
const CLEAR_LINE = "\x1b[2K";
// A label in a script with wide characters may be longer than we count it, and must not wrap.
const [WRAP_OFF, WRAP_ON] = ["\x1b[?7l", "\x1b[?7h"];

function windowSize({ streams }: Terminal): Window {
  const { columns, rows } = streams.windowSize() ?? { columns: Number(process.env.COLUMNS), rows: 0 };
  return { columns: columns || 80, rows: rows || 24 };
}

/** The cursor rests at the top of the frame, so that erasing needs no count of lines, even after a resize. */
export class LiveDisplay implements Display, Overlay {
  readonly #terminal: Terminal;
  readonly #progress: Progress;
  readonly #timer = setInterval(() => this.#refresh(), FRAME_MS).unref();
  #dueMs = performance.now() + FRAME_MS;
  #hasBegun = false;
  #isOnScreen = false;

  constructor(terminal: Terminal, progress: Progress) {
    this.#terminal = terminal;
    this.#progress = progress;
    terminal.overlay = this;
  }

  /** Tools that run in this process can keep the timer from firing for a long time. */
  update(): void {
    if (!this.#progress.isBusy) this.erase();
    else if (performance.now() >= this.#dueMs) this.#refresh();
  }

  draw(): void {
    if (!this.#hasBegun || !this.#progress.isBusy || this.#terminal.isMidLine) return;
    const lines = frameLines(this.#progress, windowSize(this.#terminal), performance.now(), this.#terminal.paint);
    const back = lines.length > 1 ? `\x1b[${lines.length - 1}A` : "";
    const text = lines.map((line) => CLEAR_LINE + line).join("\n");
    this.#terminal.streams.write(2, `\r${WRAP_OFF}${text}${CLEAR_BELOW}${WRAP_ON}${back}\r`);
    this.#isOnScreen = true;
  }

  erase(): void {
    if (this.#isOnScreen) this.#terminal.streams.write(2, `\r${CLEAR_BELOW}`);
    this.#isOnScreen = false;
  }

  close(): void {
    clearInterval(this.#timer);
    this.erase();
    this.#terminal.overlay = undefined;
  }

  #refresh(): void {
    this.#hasBegun = true;
    this.#dueMs = performance.now() + FRAME_MS;
    this.draw();
  }
}

/** For a log: says now and then what is being waited for. */
export function heartbeat(terminal: Terminal, progress: Progress): Display {
  const beat = (): void => {
    const now = performance.now();
    const running = [...progress.running.values()];
    const named = running
      .slice(0, MOST_NAMED)
      .map(
        ({ name, status, startedMs }) =>
          `${name} (${[printable(status), formatDuration(now - startedMs)].filter(Boolean).join(", ")})`,
      );
    const others = running.length > MOST_NAMED ? ` and ${running.length - MOST_NAMED} more` : "";
    if (running.length > 0 && !terminal.isMidLine) terminal.err(`Still running: ${named.join(", ")}${others}\n`);
  };
  const timer = setInterval(beat, HEARTBEAT_MS).unref();
  return { update() {}, close: () => clearInterval(timer) };
}
