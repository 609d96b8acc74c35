import { dirname } from "node:path";
import type { EngineEvent } from "../../engine/engine.ts";
import type { Disk } from "../../graph/disk.ts";
import { errorCode } from "../../support/failure.ts";
import { clockTickMs, writeFileAtomically } from "../../support/files.ts";
import { type Metadata, metadataOf } from "../../support/metadata.ts";
import type { Program } from "../foreground.ts";
import type { Terminal } from "../terminal.ts";
import { encodeReceipt, fingerprint, markOf, type Occasion, type Printed, type Receipt } from "./format.ts";

/** Flags that only choose what is built or printed. Any other may have an effect that a receipt would skip. */
const REPEATABLE_FLAGS = new Set([
  ...["config", "arch", "override", "profile", "include", "exclude", "num_threads", "keep_going"],
  ...["explain", "verbosity", "plain_output", "colour", "nocolour", "noupdate", "detailed", "entry_point", "in_wd"],
]);

const isGiven = (value: unknown): boolean => (Array.isArray(value) ? value.length > 0 : (value ?? false) !== false);

/** Whether something was found at each path. */
type Sightings = Map<string, boolean>;

/** Follows one command, and leaves a receipt if it turns out to have had nothing to do. */
export class Recorder {
  readonly #occasion: Occasion;
  readonly #startedMs = Date.now();
  readonly #printed: Printed[] = [];
  readonly #followed: Sightings = new Map();
  readonly #unfollowed: Sightings = new Map();
  #spoilt = false;

  constructor(occasion: Occasion, terminal: Terminal, flags: Readonly<Record<string, unknown>>) {
    this.#occasion = occasion;
    if (Object.entries(flags).some(([name, value]) => isGiven(value) && !REPEATABLE_FLAGS.has(name))) this.spoil();
    terminal.onPrint = (fd, text) => {
      if (typeof text !== "string") this.spoil();
      else if (!this.#spoilt) this.#printed.push([fd, text]);
    };
  }

  /** The outcome rests on something other than files. */
  spoil(): void {
    this.#spoilt = true;
    this.#followed.clear();
    this.#unfollowed.clear();
  }

  notice(event: EngineEvent): void {
    const idle = event.type === "planned" || (event.type === "finished" && event.outcome === "fresh");
    if (!idle && !this.#spoilt) this.spoil();
  }

  watch(disk: Disk, root: string): Disk {
    if (root !== this.#occasion.root || process.env.PLZ_REPO_ROOT) this.spoil();
    const noted = <T>(sightings: Sightings, path: string, found: T): T => {
      if (this.#spoilt) return found;
      if (sightings.get(path) === (found === undefined)) this.spoil();
      else sightings.set(path, found !== undefined);
      return found;
    };
    return {
      read: (path) => noted(this.#followed, path, disk.read(path)),
      list: (path) => noted(this.#followed, path, disk.list(path)),
      kind: (path) => noted(this.#followed, path, disk.kind(path)),
      stat: (path) => noted(this.#unfollowed, path, disk.stat(path)),
      ask: (argv, directory) => {
        this.spoil();
        return disk.ask(argv, directory);
      },
    };
  }

  /** Call when the command has succeeded and printed all. `reports` are files that it writes at every run. */
  leaveReceipt({ launch, reports = [] }: { launch?: Program; reports?: readonly string[] } = {}): void {
    if (this.#spoilt) return;
    const { file, circumstances, rest } = this.#occasion;
    try {
      const files = this.#markFiles(reports);
      if (!files) return;
      const ending = launch
        ? { launch: { argv: launch.argv.slice(0, launch.argv.length - rest.length), dir: launch.dir } }
        : { rest: fingerprint(rest) };
      writeFileAtomically(file, encodeReceipt({ circumstances, printed: this.#printed, ...ending, ...files }), 0o600);
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
    }
  }

  /** Nothing unless every file has been as it is now since before the command began, and so is what it saw. */
  #markFiles(reports: readonly string[]): Pick<Receipt, "paths" | "followed" | "marks"> | undefined {
    const prefix = `${this.#occasion.root}/`;
    const paths: string[] = [];
    const marks: number[] = [];
    const folders = new Set<string>();
    const heldStill = (stat: Metadata | undefined): boolean =>
      stat === undefined || stat.ctimeMs + clockTickMs(stat) < this.#startedMs;
    for (const sightings of [this.#followed, this.#unfollowed]) {
      for (const [path, found] of sightings) {
        const stat = metadataOf(path, sightings === this.#followed);
        if ((stat !== undefined) !== found || !heldStill(stat)) return undefined;
        paths.push(path.startsWith(prefix) ? path.slice(prefix.length) || "." : path);
        marks.push(...markOf(stat));
        for (let up = dirname(path); up.startsWith(prefix) && !folders.has(up); up = dirname(up)) folders.add(up);
      }
    }
    // A folder that was swapped for another holds files that look old.
    for (const folder of folders) if (!heldStill(metadataOf(folder))) return undefined;
    return {
      paths: [...paths, ...reports],
      followed: this.#followed.size,
      marks: new Float64Array(marks.concat(reports.flatMap((path) => markOf(metadataOf(path))))),
    };
  }
}
