import type { EngineEvent } from "../engine/engine.ts";
import type { FileSystem } from "../fs/file-system.ts";
import { type Metadata, metadataOf } from "../fs/metadata.ts";
import { parentOf } from "../fs/paths.ts";
import { writeFileAtomically } from "../fs/read-write.ts";
import { hasStamp, isSettled, stampOf } from "../fs/stamp.ts";
import { unlessSystemError } from "../support/failure.ts";
import { encodeReceipt, fingerprint, type Printed, type Receipt, type ReceiptKey } from "./receipt.ts";

/** Flags that only choose what is built or printed. Any other may have an effect that a receipt would skip. */
const REPEATABLE_FLAGS = new Set([
  ...["config", "arch", "override", "profile", "include", "exclude", "num_threads", "keep_going"],
  ...["explain", "verbosity", "plain_output", "colour", "nocolour", "noupdate", "detailed", "entry_point", "in_wd"],
]);

const isGiven = (value: unknown): boolean => (Array.isArray(value) ? value.length > 0 : (value ?? false) !== false);

/** Follows one command, and leaves a receipt if it turns out to have had nothing to do. */
export class ReceiptRecorder {
  readonly #receiptKey: ReceiptKey;
  readonly #startedMs = Date.now();
  readonly #printed: Printed[] = [];
  /** Whether something was found at each path that was read, listed or looked at through its links. */
  readonly #followed = new Map<string, boolean>();
  /** What the first look at each path found. Any later change will differ from that. */
  readonly #unfollowed = new Map<string, Metadata | undefined>();
  #invalid = false;

  constructor(receiptKey: ReceiptKey, flags: Readonly<Record<string, unknown>>) {
    this.#receiptKey = receiptKey;
    if (Object.entries(flags).some(([name, value]) => isGiven(value) && !REPEATABLE_FLAGS.has(name))) this.invalidate();
  }

  recordPrint(fd: number, text: string | Uint8Array): void {
    if (typeof text !== "string") this.invalidate();
    else if (!this.#invalid) this.#printed.push([fd, text]);
  }

  /** Call this when the outcome depends on something other than files. */
  invalidate(): void {
    this.#invalid = true;
    this.#followed.clear();
    this.#unfollowed.clear();
  }

  handle(event: EngineEvent): void {
    const idle = event.type === "planned" || (event.type === "finished" && event.outcome === "fresh");
    if (!idle && !this.#invalid) this.invalidate();
  }

  observe(fs: FileSystem, root: string): FileSystem {
    if (root !== this.#receiptKey.root || process.env.PLZ_REPO_ROOT) this.invalidate();
    const noted = <T>(path: string, found: T): T => {
      if (this.#invalid) return found;
      if (this.#followed.get(path) === (found === undefined)) this.invalidate();
      else this.#followed.set(path, found !== undefined);
      return found;
    };
    return {
      read: (path) => noted(path, fs.read(path)),
      list: (path) => noted(path, fs.list(path)),
      kind: (path) => noted(path, fs.kind(path)),
      stat: (path) => {
        const stat = fs.stat(path);
        if (this.#invalid) return stat;
        if (!this.#unfollowed.has(path)) this.#unfollowed.set(path, stat);
        else if (!hasStamp(stat, stampOf(this.#unfollowed.get(path)))) this.invalidate();
        return stat;
      },
      exec: (argv, directory) => {
        this.invalidate();
        return fs.exec(argv, directory);
      },
    };
  }

  /** Call when the command has succeeded and printed all. `reports` are files that it writes at every run. */
  writeReceipt({ launch, reports = [] }: { launch?: Receipt["launch"]; reports?: readonly string[] } = {}): void {
    if (this.#invalid) return;
    const { file, commandKey, rest } = this.#receiptKey;
    unlessSystemError(() => {
      const files = this.#stampFiles(reports);
      if (!files) return;
      const ending = launch
        ? { launch: { argv: launch.argv.slice(0, launch.argv.length - rest.length), dir: launch.dir } }
        : { rest: fingerprint(rest) };
      writeFileAtomically(file, encodeReceipt({ commandKey, printed: this.#printed, ...ending, ...files }), 0o600);
    });
  }

  /** Gives nothing if a file may have changed since the command began, because the command may have seen it earlier. */
  #stampFiles(reports: readonly string[]): Pick<Receipt, "paths" | "followed" | "stamps"> | undefined {
    const prefix = `${this.#receiptKey.root}/`;
    const paths: string[] = [];
    const stamps: number[] = [];
    const folders = new Set<string>();
    const settled = (stat: Metadata | undefined): boolean => isSettled(stat, this.#startedMs);
    const addStamp = (path: string, stat: Metadata | undefined): void => {
      stamps.push(...stampOf(stat));
      paths.push(path.startsWith(prefix) ? path.slice(prefix.length) || "." : path);
    };
    const stampIfSettled = (path: string, stat: Metadata | undefined): boolean => {
      addStamp(path, stat);
      for (let up = parentOf(path); !folders.has(up) && up.startsWith(prefix); up = parentOf(up)) folders.add(up);
      return settled(stat);
    };
    for (const [path, found] of this.#followed) {
      // A path that is not a link needs only one stamp.
      if (found && this.#unfollowed.get(path)?.isSymbolicLink() === false) continue;
      const stat = metadataOf(path, true);
      if ((stat !== undefined) !== found || !stampIfSettled(path, stat)) return undefined;
    }
    const followed = paths.length;
    for (const [path, stat] of this.#unfollowed) if (!stampIfSettled(path, stat)) return undefined;
    // A folder that was swapped for another holds files that look old.
    for (const folder of folders) if (!settled(metadataOf(folder))) return undefined;
    for (const path of reports) addStamp(path, metadataOf(path));
    return { paths, followed, stamps: new Float64Array(stamps) };
  }
}
