// Describes Pythons that need not be on this machine, from a platform, a version and a C library.

import { Failure, ignoreFailure } from "../support/failure.ts";
import type { Environment } from "../support/platform.ts";
import { HOST_PLATFORM, parsePlatform, platformName } from "../support/platform.ts";
import { findProgram, type Interpreter, probeInterpreter } from "./interpreter.ts";
import { type MarkerValues, type PythonTarget, programName, type System } from "./target-environment.ts";

/** What a build asks for. Whatever is left out is as for the building interpreter. */
interface TargetChoice {
  /** As in `linux_arm64`. */
  readonly platform?: string;
  /** Each as `3.12`, `3.12.4` or `3.13t`. */
  readonly pythonVersions?: readonly string[];
  /** `glibc` or `musl`, perhaps with the oldest version to support: `glibc-2.17`. It bears only on Linux. */
  readonly libc?: string;
  readonly macosVersion?: string;
}

/** The oldest systems that a pex for another machine supports, unless told otherwise. They are uv's defaults too. */
const USUAL_VERSIONS = { glibc: "2.28", musl: "1.2", macos: "13.0" } as const;
const FREEBSD_RELEASE = "14";

const LINUX_MACHINES: Readonly<Record<string, string>> = {
  amd64: "x86_64",
  arm64: "aarch64",
  386: "i686",
  x86: "i686",
  arm: "armv7l",
};

function parseLibc(libc: string): { kind: "glibc" | "musl"; version: string | undefined } {
  const [, glibc, glibcVersion, musl, muslVersion] =
    /^(?:(glibc)(?:-(2\.\d\d?))?|(musl)(?:-(1\.\d))?)$/.exec(libc) ?? [];
  if (glibc || musl) return { kind: glibc ? "glibc" : "musl", version: glibcVersion ?? muslVersion };
  throw new Failure("config", `\`${libc}\` is not a C library`, {
    hint: "write `glibc` or `musl`, perhaps with the oldest version to support, as in `glibc-2.17`",
  });
}

function systemFor(host: PythonTarget, choice: TargetChoice): System {
  const { os, arch } = choice.platform ? parsePlatform(choice.platform) : HOST_PLATFORM;
  const libc = choice.libc ? parseLibc(choice.libc) : undefined;
  const version = os === "linux" ? libc?.version : os === "darwin" ? choice.macosVersion : undefined;
  const isThisKind = os !== "linux" || !libc || libc.kind === host.system.kind;
  if (os === HOST_PLATFORM.os && arch === HOST_PLATFORM.arch && isThisKind && !version) return host.system;
  if (os === "linux") {
    const kind = libc?.kind ?? "glibc";
    return { kind, version: version ?? USUAL_VERSIONS[kind], arch: LINUX_MACHINES[arch] ?? arch };
  }
  if (os === "freebsd") return { kind: "other", tag: `freebsd_${FREEBSD_RELEASE}_0_release_${arch}` };
  if (os !== "darwin") {
    throw new Failure("config", `a pex cannot be built for \`${os}\``, { hint: "choose linux, darwin or freebsd" });
  }
  if (version && !/^[1-9]\d(\.\d+)?$/.test(version)) {
    throw new Failure("config", `\`${version}\` is not a version of macOS`, { hint: "write it as `14.0`" });
  }
  return { kind: "macos", version: version || USUAL_VERSIONS.macos, arch: arch === "amd64" ? "x86_64" : arch };
}

function systemMarkers(system: System): MarkerValues {
  const [, release, machine = ""] = system.kind === "other" ? (/^freebsd_(\d+)_.*_(\w+)$/.exec(system.tag) ?? []) : [];
  const [sys_platform, platform_system] = release
    ? [`freebsd${release}`, "FreeBSD"]
    : system.kind === "macos"
      ? ["darwin", "Darwin"]
      : ["linux", "Linux"];
  const platform_machine = system.kind === "other" ? machine : system.arch;
  return {
    os_name: "posix",
    sys_platform,
    platform_system,
    platform_machine,
    platform_release: "",
    platform_version: "",
  };
}

/** A Python that is known only by name. Markers that nothing here settles, such as `platform_release`, are empty. */
export function namedTarget(python: Omit<PythonTarget, "markers">): PythonTarget {
  const { implementation, version, system } = python;
  const markers = {
    ...systemMarkers(system),
    implementation_name: implementation,
    implementation_version: version.join("."),
    platform_python_implementation: implementation === "pypy" ? "PyPy" : "CPython",
    python_full_version: version.join("."),
    python_version: version.slice(0, 2).join("."),
  };
  return { ...python, markers };
}

function pythonFor(host: PythonTarget, text: string): Omit<PythonTarget, "markers" | "system"> {
  const [, minor, micro, threading = ""] = /^3\.([89]|[1-9]\d)(?:\.(\d+))?(t)?$/.exec(text) ?? [];
  if (!minor) {
    throw new Failure("config", `\`${text}\` is not a Python version from 3.8 on`, {
      hint: "write it as `3.12`, as `3.12.4`, or as `3.13t` for a free-threaded build",
    });
  }
  const abi = `cp3${minor}${threading}`;
  if (abi === host.abi && (micro === undefined || Number(micro) === host.version[2])) return host;
  return { implementation: "cpython", version: [3, Number(minor), Number(micro ?? 0)], abi };
}

/** One target for each version, in the order given. Where nothing differs from `host`, it is `host` itself. */
export function targetsFor(host: PythonTarget, choice: TargetChoice): [PythonTarget, ...PythonTarget[]] {
  const system = systemFor(host, choice);
  const [first = host, ...others] = (choice.pythonVersions ?? []).map((text) => pythonFor(host, text));
  const minors = [first, ...others].map(({ version }) => version[1]);
  if (new Set(minors).size < minors.length) {
    throw new Failure("config", `the Python versions ${choice.pythonVersions?.join(", ")} repeat a minor version`, {
      hint: "name each minor version once",
    });
  }
  const on = (python: typeof first): PythonTarget => {
    const { implementation, version, abi } = python;
    return python === host && system === host.system ? host : namedTarget({ implementation, version, abi, system });
  };
  return [on(first), ...others.map(on)];
}

/** As in `linux_arm64`. */
export function platformOf({ markers }: PythonTarget): string {
  const machine = markers.platform_machine ?? "";
  const arch = Object.keys(LINUX_MACHINES).find((name) => LINUX_MACHINES[name] === machine) ?? machine.toLowerCase();
  return platformName({ os: markers.sys_platform?.replace(/\d+$/, "") ?? "", arch });
}

/** A Python on this machine that has the target's ABI, and so its bytecode: `host`, or `python3.12` on `PATH`. */
export async function interpreterFor(
  target: PythonTarget,
  host: Interpreter,
  env: Environment,
): Promise<Interpreter | undefined> {
  if (target.abi === host.abi) return host;
  const path = findProgram(programName(target), env.PATH);
  // pyenv has a shim for each version, but only those of the chosen ones start.
  const found = path ? await probeInterpreter(path, env).catch(ignoreFailure) : undefined;
  return found?.abi === target.abi ? found : undefined;
}
