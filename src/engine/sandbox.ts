// `sandbox = True`: Linux namespaces through util-linux's `unshare`. It catches mistakes; it does not contain an attacker.
import { Failure } from "../support/failure.ts";
import { shellQuote } from "../support/shell-words.ts";
import type { Host } from "./host.ts";

const NAMESPACES = ["--map-root-user", "--net", "--ipc", "--uts", "--mount"];
const ADMIN_PATH = "/usr/sbin:/sbin:/usr/bin:/bin";

export class Sandbox {
  readonly #host: Host;
  readonly #hiddenDirs: readonly string[];
  readonly #warn: (warning: Failure) => void;
  #prefix: readonly string[] | undefined;

  constructor(host: Host, hiddenDirs: readonly string[], warn: (warning: Failure) => void) {
    this.#host = host;
    this.#hiddenDirs = hiddenDirs;
    this.#warn = warn;
  }

  wrap(argv: readonly string[]): string[] {
    this.#prefix ??= this.#choosePrefix();
    return [...this.#prefix, ...argv];
  }

  #choosePrefix(): string[] {
    try {
      const unshare = this.#host.locate("unshare");
      this.#host.ask([unshare, ...NAMESPACES, "/bin/sh", "-c", ":"]);
      const hide = this.#hiddenDirs.map(shellQuote).map((dir) => `[ ! -d ${dir} ] || mount -t tmpfs -o ro none ${dir}`);
      const loopback = "{ ip link set lo up || ifconfig lo up || :; } 2>/dev/null";
      const script = `(set -e; PATH=${ADMIN_PATH}; ${[loopback, ...hide].join("; ")}) || exit; exec "$@"`;
      return [unshare, ...NAMESPACES, "/bin/sh", "-c", script, "sandbox"];
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      this.#warn(
        new Failure("build", "this system cannot sandbox actions, so they run without one", {
          output: error.details.output,
          hint: "the sandbox needs Linux, the `unshare` program and unprivileged user namespaces",
        }),
      );
      return [];
    }
  }
}
