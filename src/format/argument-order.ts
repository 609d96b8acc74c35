// The order in which Please's formatter puts keyword arguments. A file in any other order would fail its check.
import { compareText } from "../support/text.ts";

const FIRST = "name gwt_name package_name visible_node_name tag size timeout testonly src srcdir srcs out outs hdrs";
const LAST = "destdir exports runtime_deps deps implementation implements alwayslink";
/** All other arguments go where the `*` is, by their names. */
const ORDER = `${FIRST} has_services include of baseline * ${LAST}`.split(" ");

function rankOf(rule: string, name: string): number {
  const hasPlace = ORDER.includes(name) && (name !== "tag" || rule === "build_rule" || rule === "filegroup");
  return ORDER.indexOf(hasPlace ? name : "*");
}

export const compareArguments = (rule: string, a: string, b: string): number =>
  rankOf(rule, a) - rankOf(rule, b) || compareText(a, b);
