// `$(location …)` and its family.

import { REPO_ROOT } from "../../action/action.ts";
import { FileSet } from "../../action/entry.ts";
import { looksLikeLabel, parseAnnotatedLabel } from "../../graph/label.ts";
import { joinParts, outputDirectory, spanOf, stagedDirectory, type Target } from "../../graph/target.ts";
import { Failure } from "../../support/failure.ts";
import { didYouMean } from "../../support/suggest.ts";
import { BuildResult } from "../build-result.ts";
import type { Context } from "../context.ts";
import { OWN_NAMES, OWN_PATH } from "./host-tools.ts";
import { runnableOuts } from "./inputs.ts";

const SEQUENCE = /\$\((?:(out_)?(locations?|exe|dir)|(hash|worker)) ([^)]+)\)/g;

interface Sequence {
  readonly context: Context;
  readonly target: Target;
  readonly step: Step;
  readonly text: string;
  readonly form: string;
  /** The `out_` forms. */
  readonly inPlace: boolean;
  readonly argument: string;
}

export type Step = "build" | "test" | "run";

/** Keeps a path as one shell word. Inside the user's own quotes, more quotes would undo theirs. */
function quote(path: string, alreadyQuoted: boolean, rootIsPlain: boolean): string {
  const plain = !/[|&;()<> \t']/.test(path) && (rootIsPlain || !path.startsWith(REPO_ROOT));
  return plain || alreadyQuoted ? path : `"${path}"`;
}

function isInsideQuotes(before: string): boolean {
  const unquoted = before.replace(/\\.|'[^']*'|"(?:[^"\\]|\\.)*"/gs, "");
  return /['"]/.test(unquoted);
}

function pathsOf(sequence: Sequence): string[] {
  const { context, target, step, form, argument, inPlace } = sequence;
  if (form === "worker")
    fail(
      sequence,
      "Please's protocol for workers is not supported",
      "run the tool directly, or name it in `worker` of `build_rule`",
    );
  if (!looksLikeLabel(argument)) return [filePath(sequence)];
  const { label, annotation } = parseAnnotatedLabel(argument, target.label);
  if (label === target.label) return outputPaths(sequence, ownResult(sequence), annotation, false);
  const edges = context.graph.edges(target).filter((edge) => edge.declared.label === label);
  if (edges.length === 0) {
    const declared = context.graph.edges(target).map((edge) => edge.declared.label.text);
    const hint = didYouMean(label.text, declared) ?? "add it to `srcs`, `deps`, `data` or `tools`";
    fail(sequence, `\`${target.label}\` does not depend on \`${label}\``, hint);
  }
  const has = (role: string): boolean => edges.some((edge) => edge.role === role);
  if (step === "test" && has("tool") && !has("test-tool") && !has("data") && !inPlace) {
    fail(sequence, "build tools are not there when a test runs", "add it to `test_tools` or `data`");
  }
  const isTool = step === "build" ? has("tool") : has("test-tool") && !has("data");
  const edge = edges.find(({ targets, declared }) => targets[0] === declared) ?? edges[0];
  const results = edge?.targets.map(context.result) ?? [];
  return results.flatMap((result) => outputPaths(sequence, result, annotation, isTool));
}

function ownResult(sequence: Sequence): BuildResult {
  const { context, target, step } = sequence;
  if (step !== "build") return context.result(target);
  if (sequence.form === "hash") fail(sequence, "a target cannot use the hash of its own outputs");
  return new BuildResult(target, context.graph.outputs(target).all, []);
}

function filePath({ context, target, argument, form }: Sequence): string {
  const { tools } = target;
  const isHostTool = tools.all.some((tool) => tool.kind === "program" && tool.name === argument);
  if (isHostTool) return OWN_NAMES.includes(argument) ? OWN_PATH : context.host.find(argument).path;
  if (argument.startsWith("/")) return argument;
  const path = joinParts(stagedDirectory(target), argument);
  if (form !== "hash") return path;
  const source = target.srcs.all.find((input) => input.kind === "file" && input.path === path);
  const realPath = source?.kind === "file" ? source.realPath : `${context.graph.root}/${path}`;
  const entries = context.digester.source(realPath, argument);
  if (!entries) throw context.graph.missingSource(target, argument);
  return shortHash(new FileSet(entries));
}

function outputPaths(
  sequence: Sequence,
  result: BuildResult,
  annotation: string | undefined,
  isTool: boolean,
): string[] {
  const { context, step, form, inPlace } = sequence;
  const { target } = result;
  if (form === "hash") return [shortHash(new FileSet(result.entries))];
  const outs = runnableOuts(context, result, annotation);
  if (form === "exe" && !target.binary) {
    fail(sequence, `\`${target.label}\` is not a binary`, "set `binary = True` on it, or use `$(location)`");
  }
  if (form !== "locations" && form !== "dir" && outs.length !== 1) {
    const hint = outs.length > 1 ? `use \`$(${inPlace ? "out_" : ""}locations ${sequence.argument})\`` : undefined;
    fail(sequence, `\`${target.label}\` has ${outs.length} outputs, not one`, hint);
  }
  let dir = stagedDirectory(target);
  if (isTool) dir = `${REPO_ROOT}/${outputDirectory(target)}`;
  else if (inPlace) dir = outputDirectory(target);
  else if (target === sequence.target && step !== "build" && form !== "dir") dir = ".";
  return form === "dir" ? [dir] : outs.map((out) => joinParts(dir, out));
}

function fail({ target, text, argument }: Sequence, why: string, hint?: string): never {
  throw new Failure("build", `cannot expand \`${text}\`: ${why}`, { span: spanOf(target, argument), hint });
}

/** A lone file's own digest, as in Please. */
function shortHash(files: FileSet): string {
  const [only, ...others] = files.entries;
  const hex = only?.kind === "file" && others.length === 0 ? only.digest : files.digest;
  return Buffer.from(hex, "hex").toString("base64url");
}

/** `shell` is false for text that no shell will read. */
export function substitute(context: Context, target: Target, text: string, step: Step, shell = true): string {
  if (!text.includes("$(")) return text.replaceAll("\\$", "$");
  const rootIsPlain = !/[|&;()<> \t']/.test(context.graph.root);
  const replace = (whole: string, out?: string, form?: string, other?: string, argument = "", at = 0): string => {
    const sequence = { context, target, step, text: whole, form: form ?? other ?? "", inPlace: out !== undefined };
    const quoted = !shell || isInsideQuotes(text.slice(0, at));
    return pathsOf({ ...sequence, argument: argument.trim() })
      .map((path) => quote(path, quoted, rootIsPlain))
      .join(" ");
  };
  return text.replace(SEQUENCE, replace).replaceAll("\\$", "$");
}
