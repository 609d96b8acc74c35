import { existsSync, readFileSync } from "node:fs";
import { crc32 } from "node:zlib";
import { withChecksum, withoutChecksum } from "../../fs/checksum.ts";
import { removeTree, writeFileAtomically } from "../../fs/read-write.ts";
import { unlessSystemError } from "../../support/failure.ts";
import { hasLogin } from "../../support/secret.ts";

/** Configurations share this many files, so that switching between a few costs nothing and files never pile up. */
const SLOTS = 8;

/** Stores named JSON values, one per line, to parse only those in use. A damaged or outdated file reads as empty. */
export class Store {
  readonly #outDirectory: string;
  readonly #path: string;
  readonly #cacheKey: string;
  readonly #lines = new Map<string, string>();
  #changed = false;

  constructor(root: string, slot: string, cacheKey: string) {
    this.#outDirectory = `${root}/plz-out`;
    this.#path = `${this.#outDirectory}/.graph-v2/${crc32(slot) % SLOTS}`;
    this.#cacheKey = `${cacheKey}\n`;
    const stored = unlessSystemError(() => readFileSync(this.#path));
    const text = (stored && withoutChecksum(stored)?.toString()) ?? "";
    if (!text.startsWith(this.#cacheKey)) return;
    for (let start = this.#cacheKey.length; start < text.length; ) {
      const tab = text.indexOf("\t", start);
      const end = text.indexOf("\n", tab);
      this.#lines.set(text.slice(start, tab), text.slice(tab + 1, end));
      start = end + 1;
    }
  }

  /** The type is not checked, because the cache key identifies the program that wrote the value. */
  get<T>(name: string): T | undefined {
    const line = this.#lines.get(name);
    return line === undefined ? undefined : (JSON.parse(line) as T);
  }

  /** Tells whether the value was kept. One that holds a password is not. */
  set(name: string, value: unknown): boolean {
    if (/[\t\n]/.test(name)) return false;
    const line = JSON.stringify(value);
    if (hasLogin(line)) return false;
    this.#lines.set(name, line);
    this.#changed = true;
    return true;
  }

  /** Does not create plz-out in a checkout that has built nothing. */
  save(): void {
    if (!this.#changed || !existsSync(this.#outDirectory)) return;
    this.#changed = false;
    const text = this.#cacheKey + Array.from(this.#lines, ([name, line]) => `${name}\t${line}\n`).join("");
    unlessSystemError(() => {
      writeFileAtomically(this.#path, withChecksum([Buffer.from(text)]));
      // The first version held the settings, passwords included.
      removeTree(`${this.#outDirectory}/.graph-v1`);
    });
  }
}
