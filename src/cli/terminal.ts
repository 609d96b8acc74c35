import { writeSync } from "node:fs";
import { errorCode, type Failure } from "../support/failure.ts";
import { formatFailure } from "../support/failure-text.ts";
import { isTerminal } from "../support/tty.ts";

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

/** Straight to the descriptor: nothing is lost at exit, and Node's streams are never loaded. */
export function writeAll(fd: number, data: string | Uint8Array): void {
  const bytes = typeof data === "string" ? Buffer.from(data) : data;
  for (let written = 0; written < bytes.length; ) {
    try {
      written += writeSync(fd, bytes, written);
    } catch (error) {
      const code = errorCode(error);
      if (code === "EPIPE" || code === "EIO") return;
      if (code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

/** Data goes to stdout; everything else to stderr. */
export class Terminal {
  /** For stderr. */
  readonly paint: Palette;
  overlay: Overlay | undefined;
  /** The last line printed is not finished, so nothing may be drawn over it. */
  isMidLine = false;
  onPrint: ((fd: number, text: string | Uint8Array) => void) | undefined;

  constructor({ colour, nocolour }: { colour: boolean; nocolour: boolean }) {
    const suitsColour = !process.env.NO_COLOR && process.env.TERM !== "dumb" && isTerminal(2);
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

  #write(fd: number, text: string | Uint8Array): void {
    this.onPrint?.(fd, text);
    this.overlay?.erase();
    writeAll(fd, text);
    if (text.length > 0) this.isMidLine = text.at(-1) !== "\n" && text.at(-1) !== 0x0a;
    this.overlay?.draw();
  }
}
