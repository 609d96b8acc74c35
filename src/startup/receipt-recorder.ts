import type { Program } from "../cli/foreground.ts";
import type { Terminal } from "../cli/terminal.ts";
import type { EngineEvent } from "../engine/engine.ts";
import type { Disk } from "../fs/file-system.ts";
import { writeFileAtomically } from "../fs/files.ts";
import { type Metadata, metadataOf } from "../fs/metadata.ts";
import { parentOf } from "../fs/paths.ts";
import { hasStamp, isSettled, stampOf } from "../fs/stamp.ts";
import { errorCode } from "../support/failure.ts";
import { encodeReceipt, fingerprint, type Occasion, type Printed, type Receipt } from "./receipt.ts";

/** Flags that only choose what is built or printed. Any other may have an effect that a receipt would skip. */
const REPEATABLE_FLAGS = new Set([
  ...["config", "arch", "override", "profile", "include", "exclude", "num_threads", "keep_going"],
  ...["explain", "verbosity", "plain_output", "colour", "nocolour", "noupdate", "detailed", "entry_point", "in_wd"],
]);

const isGiven = (value: unknown): boolean => (Array.isArray(value) ? value.length > 0 : (value ?? false) !== false);

/** Follows one command, and leaves a receipt if it turns out to have had nothing to do. */
export class Recorder {
  readonly #occasion: Occasion;
  readonly #startedMs = Date.now();
  readonly #printed: Printed[] = [];
  /** Whether something was found at each path that was read, listed or looked at through its links. */
  readonly #followed = new Map<string, boolean>();
  /** What the first look at each path found. Any later change will differ from that. */
  readonly #unfollowed = new Map<string, Metadata | undefined>();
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
    const noted = <T>(path: string, found: T): T => {
      if (this.#spoilt) return found;
      if (this.#followed.get(path) === (found === undefined)) this.spoil();
      else this.#followed.set(path, found !== undefined);
      return found;
    };
    return {
      read: (path) => noted(path, disk.read(path)),
      list: (path) => noted(path, disk.list(path)),
      kind: (path) => noted(path, disk.kind(path)),
      stat: (path) => {
        const stat = disk.stat(path);
        if (this.#spoilt) return stat;
        if (!this.#unfollowed.has(path)) this.#unfollowed.set(path, stat);
        else if (!hasStamp(stat, stampOf(this.#unfollowed.get(path)))) this.spoil();
        return stat;
      },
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
    const heldStill = (stat: Metadata | undefined): boolean => isSettled(stat, this.#startedMs);
    const mark = (path: string, stat: Metadata | undefined): void => {
      marks.push(...stampOf(stat));
      paths.push(path.startsWith(prefix) ? path.slice(prefix.length) || "." : path);
    };
    const markIfOld = (path: string, stat: Metadata | undefined): boolean => {
      mark(path, stat);
      for (let up = parentOf(path); !folders.has(up) && up.startsWith(prefix); up = parentOf(up)) folders.add(up);
      return heldStill(stat);
    };
    for (const [path, found] of this.#followed) {
      // What is no link needs only one mark.
      if (found && this.#unfollowed.get(path)?.isSymbolicLink() === false) continue;
      const stat = metadataOf(path, true);
      if ((stat !== undefined) !== found || !markIfOld(path, stat)) return undefined;
    }
    const followed = paths.length;
    for (const [path, stat] of this.#unfollowed) if (!markIfOld(path, stat)) return undefined;
    // A folder that was swapped for another holds files that look old.
    for (const folder of folders) if (!heldStill(metadataOf(folder))) return undefined;
    for (const path of reports) mark(path, metadataOf(path));
    return { paths, followed, marks: new Float64Array(marks) };
  }
}
