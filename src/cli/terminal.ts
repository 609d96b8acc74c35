import type { Failure } from "../support/failure.ts";
import { formatFailure } from "../support/failure-text.ts";
import type { Streams } from "../support/streams.ts";

type Style = (text: string) => string;

export type Palette = Readonly<Record<"error" | "warning" | "success" | "hint" | "strong" | "faint", Style>>;

/** Something drawn at the foot of the terminal, which must make way for each line printed. */
export interface Overlay {
  erase(): void;
  draw(): void;
}

function palette(enabled: boolean): Palette {
  const style =
    (code: string): Style =>
    (text) =>
      enabled ? `\x1b[${code}m${text}\x1b[0m` : text;
  return {
    error: style("1;31"),
    warning: style("1;33"),
    success: style("32"),
    hint: style("36"),
    strong: style("1"),
    faint: style("2"),
  };
}

/** Data goes to stdout; everything else to stderr. */
export class Terminal {
  /** For stderr. */
  readonly paint: Palette;
  readonly streams: Streams;
  overlay: Overlay | undefined;
  /** The last line printed is not finished, so nothing may be drawn over it. */
  isMidLine = false;

  constructor({ colour, nocolour }: { colour: boolean; nocolour: boolean }, streams: Streams) {
    this.streams = streams;
    const suitsColour = !process.env.NO_COLOR && process.env.TERM !== "dumb" && streams.isTerminal(2);
    this.paint = palette(!nocolour && (colour || suitsColour));
  }

  out(text: string | Uint8Array): void {
    this.#write(1, text);
  }

  err(text: string | Uint8Array): void {
    this.#write(2, text);
  }

  error(failure: Failure): void {
    this.err(formatFailure(failure, this.paint));
  }

  warn(failure: Failure): void {
    this.err(formatFailure(failure, { ...this.paint, error: this.paint.warning }, "warning"));
  }

  #write(fd: 1 | 2, text: string | Uint8Array): void {
    this.overlay?.erase();
    this.streams.write(fd, text);
    if (text.length > 0) this.isMidLine = text.at(-1) !== "\n" && text.at(-1) !== 0x0a;
    this.overlay?.draw();
  }
}
