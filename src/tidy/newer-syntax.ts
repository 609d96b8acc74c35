// The grammar stops at Python 3.12. Later syntax is respelt in as many characters, so that spans stay right.

const TYPE_PARAMETERS = /^[ \t]*(?:type|class|(?:async +)?def) +\w+\[[\s\S]*?\](?= *[(:=])/gm;
const TEMPLATE_STRING = /\b(r?)t(r?["'])/gi;
const LAZY_IMPORT = /^([ \t]*)lazy([ \t]+)(import|from)\b/gm;

export function inOlderSyntax(text: string): string {
  return text
    .replace(TYPE_PARAMETERS, (header) => header.replaceAll("=", "|"))
    .replace(TEMPLATE_STRING, "$1f$2")
    .replace(LAZY_IMPORT, "$1$3    $2");
}
