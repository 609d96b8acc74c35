import { createHash } from "node:crypto";
import { mkdirSync, renameSync, rmSync, statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { withZip, ZipReader } from "../archive/zip-reader.ts";
import { writeZip } from "../archive/zip-writer.ts";
import { digestFile } from "../fs/digest.ts";
import { Failure } from "../support/failure.ts";
import { compareText } from "../support/text.ts";
import { sitePackagesPath } from "./wheel.ts";

/** A file to go into a wheel: on disk, or in memory. */
export type WheelMember = { readonly executable?: boolean } & ({ readonly path: string } | { readonly bytes: Buffer });

/** The path in a line of RECORD, which is CSV. */
export function recordedPath(line: string): string {
  const [, quoted, plain = ""] = /^(?:"((?:[^"]|"")*)"|([^,\r]*))/.exec(line) ?? [];
  return quoted?.replaceAll('""', '"') ?? plain;
}

function recordLine(name: string, member: WheelMember): string {
  const [digest, size] =
    "path" in member
      ? [Buffer.from(digestFile(member.path), "hex"), statSync(member.path).size]
      : [createHash("sha256").update(member.bytes).digest(), member.bytes.length];
  const field = /[",\n]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name;
  return `${field},sha256=${digest.toString("base64url")},${size}\n`;
}

/** Writes the members in order of name, with a new RECORD. */
export function writeWheel(out: string, distInfo: string, members: ReadonlyMap<string, WheelMember>): void {
  const record = `${distInfo}/RECORD`;
  const sorted = [...members].filter(([name]) => name !== record).sort(([a], [b]) => compareText(a, b));
  writeZip(out, (zip) => {
    for (const [name, member] of sorted) {
      if ("path" in member) zip.addFile(name, member.path, member);
      else zip.add(name, member.bytes, member);
    }
    zip.add(record, `${sorted.map(([name, member]) => recordLine(name, member)).join("")}${record},,\n`);
  });
}

/** Copies the members that `keep` accepts without compressing them again, in order of name and with fixed dates. */
export function copyWheel(from: string, out: string, keep: (member: string) => boolean = () => true): void {
  withZip(from, (source) => {
    const kept = source.entries.filter(({ kind, name }) => kind !== "directory" && keep(name));
    writeZip(out, (zip) => {
      for (const entry of kept.sort((a, b) => compareText(a.name, b.name))) {
        if (!/^[^/]+\.dist-info\/RECORD$/.test(entry.name)) zip.copy(source, entry);
        else {
          const lines = source.read(entry).toString().split(/\r?\n/);
          const remaining = lines.filter((line) => line && keep(recordedPath(line)));
          zip.add(entry.name, `${remaining.sort(compareText).join("\n")}\n`);
        }
      }
    });
  });
}

/** Makes the `WHEEL` file name these tags. */
export function retagWheel(path: string, distInfo: string, tags: readonly string[]): void {
  const [wheel, record, before] = [`${distInfo}/WHEEL`, `${distInfo}/RECORD`, `${path}.untagged`];
  renameSync(path, before);
  withZip(before, (source) => {
    const linesOf = (name: string): string[] => {
      const entry = source.find(name);
      return entry
        ? (source
            .read(entry)
            .toString()
            .match(/[^\r\n]+/g) ?? [])
        : [];
    };
    const headers = [...linesOf(wheel).filter((line) => !/^tag:/i.test(line)), ...tags.map((tag) => `Tag: ${tag}`)];
    const bytes = Buffer.from(`${headers.join("\n")}\n`);
    const others = linesOf(record).filter((line) => recordedPath(line) !== wheel);
    writeZip(path, (zip) => {
      for (const entry of source.entries) if (![wheel, record].includes(entry.name)) zip.copy(source, entry);
      zip.add(wheel, bytes);
      zip.add(record, others.map((line) => `${line}\n`).join("") + recordLine(wheel, { bytes }));
    });
  });
  rmSync(before);
}

/** Lays a wheel out in `dir` as in site-packages. Scripts, headers and data stay in its `.data` folder. */
export async function unpackWheel(path: string, dir: string, keep = (_name: string): boolean => true): Promise<void> {
  const zip = new ZipReader(path);
  try {
    for (const entry of zip.entries) {
      const name = sitePackagesPath(entry.name) ?? entry.name;
      if (entry.kind === "directory" || !keep(name)) continue;
      if (name.startsWith("/") || name.includes("\0") || name.split("/").includes("..")) {
        throw new Failure("build", `the wheel's member \`${entry.name}\` would land outside its directory`, {
          hint: "check where the wheel came from",
        });
      }
      mkdirSync(dirname(join(dir, name)), { recursive: true });
      await writeFile(join(dir, name), zip.stream(entry), { mode: entry.executable ? 0o755 : 0o644 });
    }
  } finally {
    zip.close();
  }
}
