// An image is built by several actions, so that an edit reruns few. Each leaves a directory of blobs and a `part.json`.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { ToolCall } from "../action/tool.ts";
import { inputPath } from "../action/tool-inputs.ts";
import type { Base } from "./base.ts";
import { FileTree, type Node } from "./file-tree.ts";
import type { ImagePython } from "./interpreter.ts";
import { LayoutReader } from "./layout.ts";

const FORMAT = 1;

/** `config` is the base image's, and `tree` is what lies in the image so far. */
type StepOutput = Partial<Base & { readonly python: ImagePython }>;

export function layoutIn(call: ToolCall, dir: string): LayoutReader {
  return new LayoutReader(dir, (member) => inputPath(call, `${dir}/${member}`));
}

export function writeStepOutput(dir: string, part: StepOutput): void {
  mkdirSync(dir, { recursive: true });
  writeFileSync(join(dir, "part.json"), JSON.stringify({ format: FORMAT, ...part }));
}

/** The caller knows which step wrote `dir`, and so which fields it has. */
export function readStepOutput<K extends keyof StepOutput>(
  call: ToolCall,
  dir: string,
): { [key in K]-?: NonNullable<StepOutput[key]> } {
  const part = JSON.parse(readFileSync(layoutIn(call, dir).pathOf("part.json"), "utf8"));
  return { ...part, tree: new FileTree(part.tree as Record<string, Node> | undefined) };
}
