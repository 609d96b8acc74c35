import { spawnSync } from "node:child_process";
import { appendFileSync, existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { PLZ_SCRIPT } from "../src/support/installation.ts";
import { PYTHON } from "../test/harness/pythons.ts";
import type { Files } from "./monorepo.ts";

export interface Sample {
  readonly milliseconds: number;
  readonly peakBytes: number;
  readonly output: string;
  readonly status: number;
}

const STOPWATCH = join(import.meta.dirname, "stopwatch.py");

export const plz = (...args: string[]): string[] => [process.execPath, PLZ_SCRIPT, ...args];

/** A folder of files with a home of its own, in which commands run with an emptied environment. */
export class Workspace {
  readonly root: string;
  readonly home: string;
  readonly env: Record<string, string>;
  #edits = 0;

  constructor(base: string, files: Files) {
    this.root = join(base, "repo");
    this.home = join(base, "home");
    this.env = { HOME: this.home, PATH: [dirname(PYTHON), "/usr/bin", "/bin"].join(delimiter) };
    mkdirSync(this.home, { recursive: true });
    this.write({ "empty.cjs": "", ...files });
  }

  get emptyNode(): string[] {
    return [process.execPath, this.path("empty.cjs")];
  }

  path(relative: string): string {
    return join(this.root, relative);
  }

  write(files: Files): void {
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(this.path(path)), { recursive: true });
      writeFileSync(this.path(path), text);
    }
  }

  /** Adds a line that the file never had, so that no cache knows the result. */
  edit(path: string): void {
    appendFileSync(this.path(path), `EDIT = ${this.#edits++}\n`);
  }

  /** Stops the server, empties the home, which holds every tool's caches, and removes these paths too. */
  forget(...paths: string[]): void {
    this.stopServer();
    for (const path of [this.home, ...paths.map((path) => this.path(path))]) {
      rmSync(path, { recursive: true, force: true });
    }
    mkdirSync(this.home);
    // Otherwise the next command would pay for writing out the last one's files.
    spawnSync("sync");
  }

  stopServer(): void {
    if (existsSync(this.path(".plzconfig"))) this.run(plz("server", "stop"));
  }

  /** The resident size of the checkout's server, in megabytes. */
  serverMegabytes(): number {
    return Number(/uses (\d+) MB/.exec(this.run(plz("server", "status")).output)?.[1]);
  }

  run(argv: readonly string[], goodStatuses: readonly number[] = [0]): Sample {
    const options = { cwd: this.root, env: this.env, encoding: "utf8", maxBuffer: 1 << 28 } as const;
    const { status, stdout, stderr } = spawnSync(PYTHON, ["-IS", STOPWATCH, ...argv], options);
    if (!goodStatuses.includes(status ?? -1))
      throw new Error(`\`${argv.join(" ")}\` failed in ${this.root}\n${stderr.slice(-4000)}`);
    const [milliseconds = Number.NaN, peakBytes = Number.NaN] = stdout.split(" ").map(Number);
    return { milliseconds, peakBytes, output: stderr, status: status ?? -1 };
  }
}
