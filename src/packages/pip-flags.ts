const LONG_NAMES: Readonly<Record<string, string>> = { "-i": "--index-url", "-f": "--find-links" };
const SHARED_WITH_VALUE = ["index-url", "extra-index-url", "find-links", "trusted-host", "no-binary", "only-binary"];
const SHARED_SWITCHES = ["no-index", "pre"];
/** `pip install` takes these and `pip download` does not. None bears on which file is fetched. */
const INSTALL_ONLY =
  /^(-U|-I|--(upgrade|ignore-installed|force-reinstall|(no-)?compile|(no-)?user|system|no-warn-[\w-]+|break-system-packages))$/;

/** Writes the flags that pip and uv share as `--long-name=value`, and drops those that only concern installing. */
export function normaliseFlags(flags: readonly string[]): string[] {
  const pending = flags.flatMap((flag) => (/^-[if]./.test(flag) ? [flag.slice(0, 2), flag.slice(2)] : flag));
  const normalised: string[] = [];
  for (let flag = pending.shift(); flag !== undefined; flag = pending.shift()) {
    const long = LONG_NAMES[flag] ?? flag;
    if (long.startsWith("--") && SHARED_WITH_VALUE.includes(long.slice(2))) {
      normalised.push(`${long}=${pending.shift() ?? ""}`);
    } else if (!INSTALL_ONLY.test(flag)) normalised.push(flag);
  }
  return normalised;
}

/** Whether uv gives a normalised flag the meaning that pip does. */
export function isSharedFlag(flag: string): boolean {
  const name = /^--([^=]+)/.exec(flag)?.[1] ?? "";
  return SHARED_WITH_VALUE.includes(name) || SHARED_SWITCHES.includes(name);
}

export function valuesOf(flags: readonly string[], name: string): string[] {
  return flags.filter((flag) => flag.startsWith(`--${name}=`)).map((flag) => flag.slice(name.length + 3));
}
