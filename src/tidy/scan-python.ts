// Finds a Python file's imports without running it.
import type { SyntaxNode } from "tree-sitter";
import { pythonTree } from "../lang/parser/tree-sitter.ts";
import type { SourceFile, Span } from "../support/failure.ts";
import { inOlderSyntax } from "./newer-syntax.ts";

export interface Import {
  /** The leading dots. */
  readonly level: number;
  readonly module: readonly string[];
  /** What follows `from … import`, each of which may be a module too. */
  readonly names: readonly string[];
  /**
   * `optional` is guarded by `try` or by a test of the platform. `mentioned` is only a string that looks like a module,
   * as in `mock.patch("app.db.connect")`.
   */
  readonly need: "required" | "optional" | "mentioned";
  readonly span: Span;
}

export interface FileScan {
  readonly imports: readonly Import[];
  /** The imports of code that its strings hold: doctests, and programs that it writes or gives to `python -c`. */
  readonly quotedImports: readonly Import[];
  /** It starts processes or evaluates source, which may import anything. */
  readonly runsOtherCode: boolean;
  /** The parts of short strings, which may be the names of files. */
  readonly words: ReadonlySet<string>;
  /** The first parts of paths relative to `__file__` or the working directory. */
  readonly paths: ReadonlySet<string>;
  /** The strings that may be the whole name of a file, in lower case. */
  readonly fileNames: ReadonlySet<string>;
  readonly hasMainGuard: boolean;
  /** It has cases that unittest would not find. */
  readonly needsPytest: boolean;
  /** It computes module names at run time. */
  readonly importsDynamically: boolean;
  readonly isDjangoSettings: boolean;
  /** It may bind names that no statement spells out. */
  readonly bindsNames: boolean;
  readonly hasDoctest: boolean;
  /** Imports after this place may have been missed. */
  readonly syntaxError: Span | undefined;
}

const TYPING_ONLY = /^\(?(\w+\.)?(TYPE_CHECKING|MYPY)\)?(\s+and\b|$)/;
const NOT_TYPING = /^not\s+(\w+\.)?TYPE_CHECKING$/;
const ABOUT_THE_PLATFORM = /version|platform|\bos\.name|implementation|find_spec|\b_?(PY|IS_|HAS_|WIN|MAC|LINUX)/;
const CATCHES_IMPORT_ERROR = /^except\s*:|^except[^:]*\b(ImportError|ModuleNotFoundError|(Base)?Exception)\b/;
const SUPPRESSES_IMPORT_ERROR = /\b(suppress|raises)\([^)]*\b(ImportError|ModuleNotFoundError|Exception)\b/;
export const IGNORED = /#\s*tidy:\s*ignore\b/;

const NAMED_IMPORT =
  /(?:\b(?:import_module|__import__|importorskip|run_module|files)\(|["']-m["'],)\s*["']([\w.]+)["']/g;
const COMPUTED_IMPORT =
  /\b(?:import_module|__import__)\(\s*(?!["'][\w.]+["']\s*[,)])[^\s)]|\b(?:walk_packages|iter_modules)\(|\(AppConfig\)/;
const SHORT_STRING = /(?<=["'])[^\s"'][^\n"']{0,200}(?=["'])/g;
const RELATIVE_PATH = /\b(?:open|Path|glob|listdir)\(\s*[fr]?["'](?:\.\/)?([^"'/\n]+)/g;
const JOINED_PATH =
  /(?:(?<!(?:te?mp\w*|["'])\s*)\/\s*|\bjoin(?:path)?\((?!te?mp)(?:[^"'\n]|["']\.\.["'])*)[fr]?["'](?:\.\.\/)*(?!\.\.["'])([^"'/\n]+)/g;
const DOTTED_NAME = /^([A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)(?::[\w.]+)?$/;
/** Django's settings name whole top-level packages in strings. */
const DJANGO_SETTINGS = /^INSTALLED_APPS\b/m;
const PYTEST_PLUGINS = /^[ \t]*pytest_plugins\b[^=\n]*=\s*(\[[^\]]*\]|\([^)]*\)|.*)/gm;
const QUOTED_IMPORT =
  /(?:^|["';]|\\n|>>>|\.\.\.)[ \t]*(?:from +(\w[\w.]*) +import +(\([^)]*\)|[\w ,*]+)|import +(\w[\w., ]*))/gm;
const QUOTED_COMMAND = /(?:python[\d.]*|executable\}) +(?:-\w+ +)*-m +([\w.]+)/g;
const RUNS_OTHER_CODE =
  /\b(subprocess|sys\.executable|os\.(system|popen|exec\w+|spawn\w+)|create_subprocess_\w+|pexpect|runpy|pytester|testdir|script_runner|doctest)\b|(?<![\w.])exec\(/;
const SCRIPT_PATH = /["'](?:\.\/)?([\w-]+(?=\/[\w/-]+\.py["' ])|[\w-]+\.py(?=["' ]))/g;
export const BINDS_NAMES = /\b(globals|locals|vars)\(\)|(?<![\w.])(setattr|exec)\(|\bscenarios\(/;
export const DOCTEST = />>> /;
const FILE_NAME = /^[\w-]+\.(?!py$|lock$)\w{1,4}$/;
const MAIN_GUARD = /^if\s+\(?(__name__\s*==\s*["']__main__["']|["']__main__["']\s*==\s*__name__)/m;
const PYTEST_CASE = /^(async\s+)?def\s+test|^class\s+Test\w*(\(\))?:|^\s*(import|from)\s+pytest\b/m;

const conditionOf = (node: SyntaxNode): string => node.childForFieldName("condition")?.text ?? "";

/** Undefined for an import that only a type checker follows. */
function needOf(statement: SyntaxNode): Import["need"] | undefined {
  let need: Import["need"] = "required";
  for (let inner = statement, outer = inner.parent; outer; inner = outer, outer = outer.parent) {
    const { type } = outer;
    if (type === "if_statement" || type === "elif_clause") {
      if ((inner.type === "block" ? TYPING_ONLY : NOT_TYPING).test(conditionOf(outer))) return undefined;
      if (ABOUT_THE_PLATFORM.test(conditionOf(outer))) need = "optional";
    } else if (type === "try_statement") {
      if (outer.namedChildren.some((clause) => CATCHES_IMPORT_ERROR.test(clause.text))) need = "optional";
    } else if (type === "with_statement" && SUPPRESSES_IMPORT_ERROR.test(outer.firstNamedChild?.text ?? "")) {
      need = "optional";
    }
  }
  return need;
}

const partsOf = (dotted: string): string[] => dotted.match(/[^\s.\\]+/g) ?? [];
const unaliased = (node: SyntaxNode): SyntaxNode => (node.type === "aliased_import" && node.firstNamedChild) || node;

function importsOf(file: SourceFile, statement: SyntaxNode): Import[] {
  const need = needOf(statement);
  const lineEnd = file.text.indexOf("\n", statement.startIndex);
  if (!need || IGNORED.test(file.text.slice(statement.startIndex, lineEnd < 0 ? undefined : lineEnd))) return [];
  const named = statement.namedChildren.filter(({ type }) => type !== "comment").map(unaliased);
  const importOf = ({ text, startIndex, endIndex }: SyntaxNode, names: string[]): Import => ({
    level: /^[.\s]*/.exec(text)?.[0].replace(/\s/g, "").length ?? 0,
    module: partsOf(text),
    names,
    need,
    span: { file, start: startIndex, end: endIndex },
  });
  if (statement.type === "import_statement") return named.map((node) => importOf(node, []));
  const [from, ...members] = named;
  const names = members.map(({ text }) => text);
  return from ? [importOf(from, names)] : [];
}

const NO_PLACE: Span = { file: { path: "", text: "" }, start: 0, end: 0 };

/** An import that no statement spells out, so that it has no place to warn about. */
export function importOfName(dotted: string, need: "optional" | "mentioned", names: readonly string[] = []): Import {
  return { level: dotted.search(/[^.]|$/), module: partsOf(dotted), names, need, span: NO_PLACE };
}

function importsInStrings(text: string, strings: ReadonlySet<string>): Import[] {
  const called = [...text.matchAll(NAMED_IMPORT)].map(([, name = ""]) => importOfName(name, "optional", ["__main__"]));
  const plugins = [...text.matchAll(PYTEST_PLUGINS)].flatMap(
    ([, list = ""]) => list.match(/(?<=["',] ?)\w[\w.]*(?=["',])/g) ?? [],
  );
  const listsModules = DJANGO_SETTINGS.test(text);
  const mentioned = [...strings].flatMap((string): Import[] => {
    const name = DOTTED_NAME.exec(string)?.[1];
    if (name === undefined || !(listsModules || /[.:]/.test(string))) return [];
    return [importOfName(name, listsModules && !name.includes(".") ? "optional" : "mentioned")];
  });
  return [...called, ...plugins.map((name) => importOfName(name, "optional")), ...mentioned];
}

/** Finds imports in any text, such as a page of a manual, but for those that end inside one of `statements`. */
export function quotedImportsIn(text: string, statements: readonly SyntaxNode[] = []): Import[] {
  const ranges = statements.map(({ startIndex, endIndex }) => [startIndex, endIndex] as const);
  const firstWords = (list: string): string[] => list.split(",").flatMap((item) => /\w[\w.]*/.exec(item) ?? []);
  const imported = [...text.matchAll(QUOTED_IMPORT)].flatMap(({ 0: whole, 1: from, 2: names, 3: modules, index }) => {
    const at = index + whole.indexOf("import");
    if (ranges.some(([start, end]) => start <= at && at < end)) return [];
    if (from) return importOfName(from, "optional", firstWords(names ?? ""));
    return firstWords(modules ?? "").map((name) => importOfName(name, "optional"));
  });
  const run = [...text.matchAll(QUOTED_COMMAND)].map(([, name = ""]) => importOfName(name, "optional", ["__main__"]));
  return [...imported, ...run];
}

function firstError(file: SourceFile, root: SyntaxNode): Span {
  let node = root;
  for (let child: SyntaxNode | undefined = root; child; child = node.children.find(({ hasError }) => hasError))
    node = child;
  return { file, start: node.startIndex, end: node.endIndex };
}

export function syntaxOf(text: string): SyntaxNode {
  const asWritten = pythonTree(`${text}\n`).rootNode;
  return asWritten.hasError ? pythonTree(`${inOlderSyntax(text)}\n`).rootNode : asWritten;
}

export function scanPython(file: SourceFile): FileScan {
  const { text } = file;
  const root = syntaxOf(text);
  const statements = root.descendantsOfType(["import_statement", "import_from_statement"]);
  const strings = new Set(text.match(SHORT_STRING));
  const runsOtherCode = RUNS_OTHER_CODE.test(text);
  const paths = [
    ...text.matchAll(RELATIVE_PATH),
    ...(text.includes("__file__") ? text.matchAll(JOINED_PATH) : []),
    ...(runsOtherCode ? text.matchAll(SCRIPT_PATH) : []),
  ];
  return {
    imports: [...statements.flatMap((statement) => importsOf(file, statement)), ...importsInStrings(text, strings)],
    quotedImports: quotedImportsIn(text, statements),
    runsOtherCode,
    words: new Set([...strings].flatMap((string) => string.split("/"))),
    paths: new Set(paths.map(([, first = ""]) => first)),
    fileNames: new Set([...strings].flatMap((string) => (FILE_NAME.test(string) ? string.toLowerCase() : []))),
    hasMainGuard: MAIN_GUARD.test(text),
    needsPytest: PYTEST_CASE.test(text),
    importsDynamically: COMPUTED_IMPORT.test(text),
    isDjangoSettings: DJANGO_SETTINGS.test(text),
    bindsNames: BINDS_NAMES.test(text),
    hasDoctest: DOCTEST.test(text),
    syntaxError: root.hasError ? firstError(file, root) : undefined,
  };
}
