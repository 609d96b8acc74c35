// Turns a distribution that is installed, as in a virtual environment, back into a wheel.
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { basename, join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { readFileIfPresent } from "../fs/read-write.ts";
import { Failure } from "../support/failure.ts";
import { parseEntryPoints, parseHeaders } from "./metadata.ts";
import type { Wheel } from "./wheel.ts";
import { normaliseName } from "./wheel-name.ts";
import { recordedPath, type WheelMember, writeWheel } from "./wheel-writer.ts";

export interface InstalledDistribution extends Pick<Wheel, "name" | "version" | "metadata" | "distInfo"> {
  /** The folder that holds `bin`, and data files. */
  readonly prefix: string;
  readonly sitePackages: string;
}

const WRITTEN_BY_INSTALLERS = /^[^/]+\.dist-info\/(INSTALLER|REQUESTED|direct_url\.json|uv_\w+\.json)$/;

export function installedDistributions(prefix: string, sitePackages: string): InstalledDistribution[] {
  const folders = readdirSync(sitePackages).filter((name) => name.endsWith(".dist-info"));
  return folders.flatMap((distInfo) => {
    const metadata = parseHeaders(readFileIfPresent(join(sitePackages, distInfo, "METADATA"))?.toString() ?? "");
    const [name, version] = [metadata.get("name")?.[0], metadata.get("version")?.[0]];
    return name && version ? [{ name: normaliseName(name), version, metadata, prefix, sitePackages, distInfo }] : [];
  });
}

export function distInfoText({ sitePackages, distInfo }: InstalledDistribution, file: string): string {
  return readFileIfPresent(join(sitePackages, distInfo, file))?.toString() ?? "";
}

/** The project that an editable installation points to, and does not hold. */
export function editableProject(installed: InstalledDistribution): string | undefined {
  const origin = distInfoText(installed, "direct_url.json");
  if (!/"editable":\s*true/.test(origin)) return undefined;
  return fileURLToPath((JSON.parse(origin) as { url: string }).url);
}

/** Undoes an installer's `#!` line, which is three lines of shell where the path is long or has a space. */
function withNeutralShebang(script: Buffer): Buffer {
  const shebang = /^#!(?:[^\n]*python[^\n]*|\/bin\/sh\n'''exec'[^\n]*\n' ''')\n/;
  return Buffer.from(script.toString("latin1").replace(shebang, "#!python\n"), "latin1");
}

export function packInstalled(installed: InstalledDistribution, out: string): void {
  const { name, prefix, sitePackages, distInfo } = installed;
  const groups = parseEntryPoints(distInfoText(installed, "entry_points.txt"));
  const isGenerated = (script: string): boolean =>
    ["console_scripts", "gui_scripts"].some((group) => groups.get(group)?.has(script));
  const data = distInfo.replace(/dist-info$/, "data");
  const members = new Map<string, WheelMember>();
  for (const recorded of distInfoText(installed, "RECORD").split("\n").map(recordedPath)) {
    const path = resolve(sitePackages, recorded);
    if (WRITTEN_BY_INSTALLERS.test(recorded) || recorded.includes("__pycache__/") || !existsSync(path)) continue;
    const stats = statSync(path);
    const [inPrefix, inSite] = [relative(prefix, path), relative(sitePackages, path)];
    if (!stats.isFile() || inPrefix.startsWith("../")) continue;
    if (!/^bin\/[^/]+$/.test(inPrefix)) {
      const executable = (stats.mode & 0o100) !== 0;
      members.set(inSite.startsWith("../") ? `${data}/data/${inPrefix}` : inSite, { path, executable });
    } else if (!isGenerated(basename(path))) {
      const bytes = withNeutralShebang(readFileSync(path));
      members.set(`${data}/scripts/${basename(path)}`, { bytes, executable: true });
    }
  }
  if (!members.has(`${distInfo}/METADATA`)) {
    throw new Failure("build", `\`${name}\` in \`${sitePackages}\` has no RECORD of its files`, {
      hint: "install it again with pip or uv",
    });
  }
  writeWheel(out, distInfo, members);
}
