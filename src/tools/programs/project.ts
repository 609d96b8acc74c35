import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { ToolCall } from "../../action/tool.ts";
import { inputPath } from "../../action/tool-inputs.ts";
import { describeProject, entryPointsOf } from "../../python/project/description.ts";
import type { Settings } from "../../python/project/project-table.ts";
import { parseVersion } from "../../python/version.ts";
import { normaliseName } from "../../python/wheel-name.ts";
import { writeWheel } from "../../python/wheel-writer.ts";
import { Failure } from "../../support/failure.ts";
import { decodeSource } from "../../support/text.ts";
import { readArguments, required } from "../tool-arguments.ts";

const OPTIONS = { out: { type: "string" }, src: { type: "string" }, version: { type: "string" } } as const;

type Header = readonly [name: string, value: string | undefined];

const headerLines = (headers: readonly Header[]): string =>
  headers.map(([name, value]) => (value ? `${name}: ${value.replace(/\s*\n\s*/g, " ")}\n` : "")).join("");

function descriptiveHeaders(description: Settings): Header[] {
  const each = (name: string, path: string): Header[] => description.texts(path).map((value) => [name, value]);
  return [
    ["Summary", description.text("project.description")],
    ["License-Expression", description.text("project.license")],
    ["Requires-Python", description.text("project.requires-python")],
    ...each("Classifier", "project.classifiers"),
    ...description.entries("project.urls").map(([label, url]): Header => ["Project-URL", `${label}, ${url}`]),
    ...each("Requires-Dist", "project.dependencies"),
  ];
}

/** Writes a wheel that holds a project's metadata and none of its code. */
export default async function project(call: ToolCall): Promise<void> {
  const { values } = readArguments("project", { args: [...call.args], options: OPTIONS });
  const src = required("project", "src", values.src);
  const description = describeProject([decodeSource(src, readFileSync(inputPath(call, src)))]);
  const name = description.text("project.name");
  const version = values.version ?? description.text("project.version");
  if (!name || !/^[\w.-]+$/.test(name)) {
    throw new Failure("build", `\`${src}\` gives no valid name for the project`, {
      hint: "set `name` under `[project]`",
    });
  }
  if (!version || !parseVersion(version)) {
    throw new Failure("build", version ? `\`${version}\` is not a version` : `\`${src}\` gives no version`, {
      hint: "set `version` under `[project]`, or give the rule a `version`, such as `1.2.0`",
    });
  }
  const distInfo = `${normaliseName(name).replaceAll("-", "_")}-${version.replaceAll("-", "_")}.dist-info`;
  const groups = [...entryPointsOf(description)].map(
    ([group, entries]) => `[${group}]\n${entries.map(([key, reference]) => `${key} = ${reference}\n`).join("")}`,
  );
  const files = {
    METADATA: headerLines([
      ["Metadata-Version", "2.4"],
      ["Name", name],
      ["Version", version],
      ...descriptiveHeaders(description),
    ]),
    WHEEL: headerLines([
      ["Wheel-Version", "1.0"],
      ["Generator", "plzpex"],
      ["Root-Is-Purelib", "true"],
      ["Tag", "py3-none-any"],
    ]),
    "entry_points.txt": groups.join("\n"),
  };
  const members = Object.entries(files).map(
    ([file, text]) => [`${distInfo}/${file}`, { bytes: Buffer.from(text) }] as const,
  );
  writeWheel(resolve(call.dir, required("project", "out", values.out)), distInfo, new Map(members));
}
