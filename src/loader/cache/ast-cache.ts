// Syntax trees that were made earlier, so that most runs never load the parser.
import { join } from "node:path";
import { sha256 } from "../../fs/digest.ts";
import { readFileIfPresent } from "../../fs/read-write.ts";
import { type Module, parse } from "../../lang/index.ts";
import { getOrAdd } from "../../support/collections.ts";
import type { SourceFile } from "../../support/failure.ts";
import { INSTALL_ROOT } from "../../support/installation.ts";
import type { Store } from "./store.ts";

/** Bundling puts the trees of the built-in files here. */
export const BUILTIN_ASTS_DIR = join(INSTALL_ROOT, "dist", "trees");

export const builtinAstPath = ({ text }: SourceFile): string => `${BUILTIN_ASTS_DIR}/${sha256(text)}.json`;

export function builtinAst(file: SourceFile): Module {
  const json = readFileIfPresent(builtinAstPath(file));
  return json ? (JSON.parse(json.toString()) as Module) : parse(file);
}

/** The trees of a repository's own files. */
export class AstCache {
  readonly #store: Store | undefined;
  /** A file that waits for a build is evaluated again. */
  readonly #unsaved = new WeakMap<SourceFile, Module>();

  constructor(store: Store | undefined) {
    this.#store = store;
  }

  of(file: SourceFile): Module {
    const stored = this.#unsaved.has(file) ? undefined : this.#store?.get<[string, Module]>(`tree ${file.path}`);
    if (stored && stored[0] === sha256(file.text)) return stored[1];
    return getOrAdd(this.#unsaved, file, () => parse(file));
  }

  /** Call when a file has been evaluated, and say whether the next run will have to do that again. */
  finish(file: SourceFile, neededAgain: boolean): void {
    const tree = this.#unsaved.get(file);
    this.#unsaved.delete(file);
    if (tree && neededAgain) this.#store?.set(`tree ${file.path}`, [sha256(file.text), tree]);
  }
}
