import { posix } from "node:path";
import type { Callable } from "../callable.ts";
import { joinTexts } from "../formatting.ts";
import { native } from "../native.ts";
import type { Value } from "../values.ts";
import { allStrings } from "./strings.ts";

function joinPath([parts]: [Value[]]): string {
  const joined = joinTexts(
    allStrings(parts, "join_path").filter((part) => part !== ""),
    "/",
  );
  return joined && posix.normalize(joined).replace(/(?<=.)\/$/s, "");
}

function splitPath(path: string): [string, string] {
  const slash = path.lastIndexOf("/");
  return [path.slice(0, Math.max(0, slash)), path.slice(slash + 1)];
}

function splitExtension([path]: [string]): string[] {
  const dot = path.lastIndexOf(".");
  return dot < 0 ? [path, ""] : [path.slice(0, dot), path.slice(dot)];
}

export const PATH_FUNCTIONS: readonly Callable[] = [
  native("join_path(*paths)", joinPath, "Joins parts with `/` and normalises the result."),
  native("split_path(p:str)", ([path]: [string]) => splitPath(path), "`[directory, file name]`."),
  native("splitext(p:str)", splitExtension, "`[stem, extension]`, split before the last dot."),
  native("basename(p:str)", ([path]: [string]) => splitPath(path)[1], "What follows the last `/`."),
  native("dirname(p:str)", ([path]: [string]) => splitPath(path)[0], "What precedes the last `/`."),
];
