// `--audit_log_dir`: what one invocation was asked, ran and downloaded, in the files and fields that Please writes.
import { appendFileSync, mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { fillEnv, fillPlaceholders } from "../action/action.ts";
import type { EngineEvent } from "../engine/engine.ts";
import { errorCode, Failure } from "../support/failure.ts";
import type { Environment } from "../support/platform.ts";
import { hideLogins } from "../support/secret.ts";

const assignments = (env: Environment): string[] => Object.entries(env).map(([name, value]) => `${name}=${value}`);

/** Makes a folder that no other invocation has, named after the time. */
function newFolder(parent: string): string {
  mkdirSync(parent, { recursive: true });
  const time = new Date()
    .toISOString()
    .replace(/[-:]|\..*/g, "")
    .replace("T", "_");
  for (let count = 1; ; count++) {
    const folder = join(parent, count === 1 ? time : `${time}_${count}`);
    if (mkdirSync(folder, { recursive: true }) !== undefined) return folder;
  }
}

export class AuditLog {
  readonly #root: string;
  readonly #folder: string;

  /** `dir` is relative to the root. */
  constructor(root: string, dir: string, args: readonly string[]) {
    this.#root = root;
    try {
      this.#folder = newFolder(resolve(root, dir));
    } catch (error) {
      throw new Failure("usage", `cannot write the audit log in \`${dir}\` (${errorCode(error)})`, {
        hint: "give `--audit_log_dir` a folder that you can write to",
      });
    }
    const [environment, timestamp] = [assignments(process.env), new Date().toISOString()];
    this.#add("please_invocation", { args: ["plz", ...args], environment, cwd: process.cwd(), timestamp });
  }

  handle(event: EngineEvent): void {
    if (event.type === "started") {
      const { task, action } = event;
      // The action's folder and key are not chosen yet.
      const places = { root: this.#root, dir: "$TMP_DIR", key: "$RULE_HASH" };
      this.#add("build_commands", {
        build_label: task.label,
        environment: assignments(fillEnv({ ...action.unkeyedEnv, ...action.env }, places)),
        command: fillPlaceholders(action.arguments.at(-1) ?? "", places),
      });
    } else if (event.type === "downloaded") {
      const { task, url, fault } = event;
      this.#add("remote_files", { build_label: task.label, url, success: !fault, error_message: fault ?? "" });
    }
  }

  #add(file: string, entry: object): void {
    // Variables may hold tokens, so only the user may read the log.
    appendFileSync(join(this.#folder, `${file}.jsonl`), `${hideLogins(JSON.stringify(entry))}\n`, { mode: 0o600 });
  }
}
