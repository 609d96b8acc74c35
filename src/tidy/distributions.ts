// Finds the third-party target that provides a module, by name if possible, or else by fetching wheels.
import { withZip } from "../archive/zip-reader.ts";
import { ancestry, isWithin } from "../fs/paths.ts";
import type { Label } from "../graph/label.ts";
import type { Target } from "../graph/target.ts";
import { describeWheel, sitePackagesPath } from "../python/wheel.ts";
import { normaliseName } from "../python/wheel-name.ts";
import { addTo } from "../support/collections.ts";
import { isDistribution } from "./python-targets.ts";

/** Builds a target, and gives the paths of the wheels among its outputs; none if it cannot be built. */
export type WheelsOf = (target: Target) => Promise<string[]>;

/** Widely used modules whose distributions have quite another name. This only spares a download. */
const KNOWN_PROVIDERS: Readonly<Record<string, readonly string[]>> = {
  MySQLdb: ["mysqlclient"],
  OpenSSL: ["pyopenssl"],
  PIL: ["pillow"],
  _pytest: ["pytest"],
  attr: ["attrs"],
  bs4: ["beautifulsoup4"],
  bson: ["pymongo"],
  cv2: ["opencv-python", "opencv-python-headless", "opencv-contrib-python"],
  fitz: ["pymupdf"],
  mpl_toolkits: ["matplotlib"],
  pkg_resources: ["setuptools"],
  rest_framework: ["djangorestframework"],
  skimage: ["scikit-image"],
  sklearn: ["scikit-learn"],
  yaml: ["pyyaml"],
};

/** Whether a distribution's name is that of a top-level module, or nearly so. */
export function isNamedAfter(distribution: string, module: string): boolean {
  const name = normaliseName(module);
  const known = Object.hasOwn(KNOWN_PROVIDERS, module) ? (KNOWN_PROVIDERS[module] ?? []) : [];
  return [name, `py${name}`, `python-${name}`, `${name}-python`, ...known].includes(distribution);
}

function distributionName({ labels }: Target): string {
  const [, name = ""] = labels.map((label) => /^(?:pip|whl):([\w.-]+)/.exec(label)).find(Boolean) ?? [];
  return normaliseName(name);
}

/** The paths of its modules, without their endings. */
function modulesInWheel(path: string, name: string): string[] {
  return withZip(path, (zip) => {
    if (describeWheel(zip, path)?.name !== name) return [];
    return zip.entries.flatMap(
      (entry) =>
        /^([^.]+?)(?:\/__init__)?(?:\.[\w-]+)?\.(?:py|so|pyd)$/.exec(sitePackagesPath(entry.name) ?? "")?.[1] ?? [],
    );
  });
}

export class Distributions {
  readonly #targets = new Map<Label, Target>();
  /** By the normalised names of the distribution and of the target. */
  readonly #byName = new Map<string, Label[]>();
  readonly #byModule = new Map<string, Label[]>();

  constructor(targets: readonly Target[]) {
    for (const target of targets.filter((each) => isDistribution(each) && !each.label.isHidden)) {
      this.#targets.set(target.label, target);
      for (const name of new Set([distributionName(target), normaliseName(target.label.name)]))
        addTo(this.#byName, name, target.label);
    }
  }

  has(label: Label): boolean {
    return this.#targets.has(label);
  }

  names(): string[] {
    return [...this.#byName.keys()];
  }

  named(name: string): readonly Label[] {
    return this.#byName.get(name) ?? [];
  }

  /** The targets that could each provide a dotted name, such as `google.cloud.storage.Client`. */
  providing(parts: readonly string[]): readonly Label[] {
    const prefixes = parts.map((_, i) => parts.slice(0, parts.length - i));
    for (const prefix of prefixes) {
      const [name = "", pkg] = [prefix.at(-1), prefix.slice(0, -1).join("/")];
      // Please also imports a distribution under the path of the package that declares it.
      const declaredThere = pkg === "" ? [] : this.#namedAfter([name]).filter((label) => label.pkg === pkg);
      const found = [this.#byModule.get(prefix.join("/")) ?? [], this.#namedAfter(prefix), declaredThere].find(
        ({ length }) => length > 0,
      );
      if (found) return found;
    }
    return [];
  }

  #namedAfter(parts: readonly string[]): readonly Label[] {
    const module = parts.join(".");
    const known = Object.hasOwn(KNOWN_PROVIDERS, module) ? (KNOWN_PROVIDERS[module] ?? []) : [];
    return [normaliseName(module), ...known].map((name) => this.named(name)).find(({ length }) => length > 0) ?? [];
  }

  /** The names that hold a part of the module's, as `python-dateutil` and `protobuf` do. */
  resembling(parts: readonly string[]): string[] {
    const stems = parts
      .slice(0, 2)
      .map((part) => part.toLowerCase().replaceAll("_", ""))
      .filter(({ length }) => length > 2);
    return this.names().filter((name) => stems.some((stem) => name.replaceAll("-", "").includes(stem)));
  }

  /** Learns the modules of these distributions from their wheels. */
  async inspect(names: Iterable<string>, wheelsOf: WheelsOf): Promise<void> {
    const labels = new Set([...names].flatMap((name) => this.named(name)));
    const targets = [...labels].flatMap((label) => this.#targets.get(label) ?? []);
    const wheels = await Promise.all(targets.map(wheelsOf));
    for (const [i, target] of targets.entries()) {
      const modules = wheels[i]?.flatMap((path) => modulesInWheel(path, distributionName(target)));
      for (const module of new Set(modules)) addTo(this.#byModule, module, target.label);
    }
  }
}

/** Prefers a target that is already a dependency, and then the nearest one. */
export function chooseProvider(candidates: readonly Label[], user: Label, deps: readonly Label[]): Label | undefined {
  const nearest = () =>
    ancestry(user.pkg).flatMap((folder) => candidates.filter(({ pkg }) => isWithin(pkg, folder)))[0];
  return candidates.length < 2 ? candidates[0] : (candidates.find((label) => deps.includes(label)) ?? nearest());
}
