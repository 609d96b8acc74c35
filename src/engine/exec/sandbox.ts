// `sandbox = True`: Linux namespaces through util-linux's `unshare`. It catches mistakes; it does not contain an attacker.
import { Failure } from "../../support/failure.ts";
import { shellQuote } from "../../support/shell-words.ts";
import type { SandboxSharing } from "../engine.ts";
import type { HostTools } from "../plan/host-tools.ts";

const NAMESPACES = ["--map-root-user", "--ipc", "--uts", "--mount"];
const ADMIN_PATH = "/usr/sbin:/sbin:/usr/bin:/bin";
const RAISE_LOOPBACK = "{ ip link set lo up || ifconfig lo up || :; } 2>/dev/null";

export class Sandbox {
  readonly #host: HostTools;
  readonly #hiddenDirs: readonly string[];
  readonly #warn: (warning: Failure) => void;
  #available: boolean | undefined;

  constructor(host: HostTools, hiddenDirs: readonly string[], warn: (warning: Failure) => void) {
    this.#host = host;
    this.#hiddenDirs = hiddenDirs;
    this.#warn = warn;
  }

  wrap(argv: readonly string[], shared?: SandboxSharing): string[] {
    this.#available ??= this.#probe();
    if (!this.#available) return [...argv];
    const hidden = shared?.mounts ? [] : this.#hiddenDirs.map(shellQuote);
    const steps = [
      `PATH=${ADMIN_PATH}`,
      ...(shared?.network ? [] : [RAISE_LOOPBACK]),
      ...hidden.map((dir) => `[ ! -d ${dir} ] || mount -t tmpfs -o ro none ${dir}`),
    ];
    const namespaces = shared?.network ? NAMESPACES : [...NAMESPACES, "--net"];
    const script = `(set -e; ${steps.join("; ")}) || exit; exec "$@"`;
    return [this.#host.locate("unshare"), ...namespaces, "/bin/sh", "-c", script, "sandbox", ...argv];
  }

  #probe(): boolean {
    try {
      this.#host.exec([this.#host.locate("unshare"), ...NAMESPACES, "--net", "/bin/sh", "-c", ":"]);
      return true;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      this.#warn(
        new Failure("build", "this system cannot sandbox actions, so they run without one", {
          output: error.details.output,
          hint: "on Linux, install util-linux's `unshare` and allow unprivileged user namespaces; elsewhere, turn the sandbox off",
        }),
      );
      return false;
    }
  }
}
