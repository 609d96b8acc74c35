export interface WheelName {
  /** Normalised. */
  readonly name: string;
  readonly version: string;
  readonly build: string | undefined;
  /** Each as `python-abi-platform`, with dotted sets expanded. */
  readonly tags: readonly string[];
}

/** The form in which distribution names and extras are compared: `Foo_bar.baz` is `foo-bar-baz`. */
export function normaliseName(name: string): string {
  return name.toLowerCase().replace(/[-_.]+/g, "-");
}

/** `py2.py3-none-any` is `py2-none-any` and `py3-none-any`. */
export function expandTags(compressed: string): string[] {
  const [pythons = [], abis = [], platforms = []] = compressed.split("-").map((part) => part.split("."));
  return pythons.flatMap((python) => abis.flatMap((abi) => platforms.map((place) => `${python}-${abi}-${place}`)));
}

export function parseWheelName(fileName: string): WheelName | undefined {
  const match = /^([^-/]+)-([^-/]+)(?:-(\d[^-/]*))?-([^-/]+-[^-/]+-[^-/]+)\.whl$/.exec(fileName);
  if (!match) return undefined;
  const [, name = "", version = "", build, tags = ""] = match;
  return { name: normaliseName(name), version, build, tags: expandTags(tags.toLowerCase()) };
}

export function formatWheelName({ name, version, build, tags }: WheelName): string {
  const sets = [0, 1, 2].map((part) => [...new Set(tags.map((tag) => tag.split("-")[part]))].sort().join("."));
  const parts = [name, version, ...(build ? [build] : []), ...sets];
  return `${parts.map((part) => part.replace(/[^\w.+!]/g, "_")).join("-")}.whl`;
}
