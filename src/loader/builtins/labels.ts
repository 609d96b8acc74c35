import { looksLikeLabel, type PackageId, parseAnnotatedLabel } from "../../graph/label.ts";
import { type Callable, native } from "../../lang/index.ts";
import type { BuildThread } from "../evaluation.ts";
import { tagged } from "./rules.ts";

/** The package being evaluated, or that of the subincluded file in which the call is written. */
function contextOf({ context, stack }: BuildThread, subincludeContext: boolean | null): PackageId {
  const file = subincludeContext ? stack.at(-1)?.file : undefined;
  return (file && context.loader.modules.packageOf(file)) ?? context.where;
}

function partOfPackage(name: string, part: keyof PackageId, doc: string): Callable {
  const body = ([label, subincludeContext]: [string | null, boolean | null], thread: BuildThread): string => {
    const where = contextOf(thread, subincludeContext);
    return (label ? parseAnnotatedLabel(label, where).label : where)[part];
  };
  return native(`${name}(label:str=None, subinclude_context:bool=None)`, body, doc);
}

export const LABEL_FUNCTIONS: readonly Callable[] = [
  partOfPackage(
    "package_name",
    "pkg",
    "The path of this package, or of a label's. With `subinclude_context`, that of the file that holds the call.",
  ),
  partOfPackage("get_base_path", "pkg", "Another name for `package_name`."),
  partOfPackage("subrepo_name", "subrepo", "The name of this subrepo, or of a label's; empty for the host repository."),
  native(
    "canonicalise(label:str, subinclude_context:bool=None)",
    ([text, subincludeContext]: [string, boolean | null], thread: BuildThread) => {
      const where = contextOf(thread, subincludeContext);
      const { label, annotation } = parseAnnotatedLabel(text, where);
      // Inside a subrepo, the short form would name one of that subrepo's targets.
      const host = label.subrepo === "" && thread.context.where.subrepo !== "" ? "///" : "";
      return `${host}${label}${annotation === undefined ? "" : `|${annotation}`}`;
    },
    "The full form of a label: `//package:name`.",
  ),
  native(
    "decompose(label:str)",
    ([text]: [string], { context }: BuildThread) => {
      const { label } = parseAnnotatedLabel(text, context.where);
      return [label.pkg, label.name];
    },
    "The package and the name of a label.",
  ),
  native(
    "tag(name:str, tag:str)",
    ([name, tag]: [string, string]) => tagged(name, tag),
    "The name of a helper target: `_name#tag`.",
  ),
  native(
    "looks_like_build_label(label:str)",
    ([text]: [string]) => looksLikeLabel(text),
    "Whether a source or tool is a label, and not a file or program.",
  ),
];
