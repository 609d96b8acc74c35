// The grammar stops at Python 3.12. Later syntax is respelt in as many characters, so that spans stay right.

const brackets = (depth: number): string => `\\[(?:[^[\\]]${depth > 1 ? `|${brackets(depth - 1)}` : ""})*\\]`;

const TYPE_PARAMETERS = new RegExp(`\\b(?:type|class|def) +\\w+${brackets(5)}`, "g");
const TEMPLATE_STRING = /\b(r?)t(r?["'])/gi;
const LAZY_IMPORT = /^([ \t]*)lazy([ \t]+)(import|from)\b/gm;

export function inOlderSyntax(text: string): string {
  return text
    .replace(TYPE_PARAMETERS, (header) => header.replaceAll("=", "|"))
    .replace(TEMPLATE_STRING, "$1f$2")
    .replace(LAZY_IMPORT, "$1$3    $2");
}
