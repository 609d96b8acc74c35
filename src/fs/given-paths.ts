// Checks of the paths that a user gives on a command line.
import { existsSync, readFileSync, statSync } from "node:fs";
import { Failure, type SourceFile } from "../support/failure.ts";
import { decodeSource } from "../support/text.ts";

export const kindOf = (path: string): "file" | "folder" | undefined => {
  const stats = existsSync(path) ? statSync(path) : undefined;
  return stats?.isFile() ? "file" : stats?.isDirectory() ? "folder" : undefined;
};

export function requirePath(kind: "file" | "folder", path: string, flag: string): string {
  if (kindOf(path) === kind) return path;
  throw new Failure("usage", `\`${flag}\` needs the ${kind} \`${path}\`, and there is none`, {
    hint: "give its path from the folder that you are in",
  });
}

export const readText = (path: string, flag: string): SourceFile =>
  decodeSource(path, readFileSync(requirePath("file", path, flag)));
