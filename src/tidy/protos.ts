// Declares a `python_proto_library` for each folder's .proto files, unless their modules are in the repository already.
import { basename } from "node:path";
import { ancestry, parentOf, relativeIfBelow } from "../fs/paths.ts";
import type { Label } from "../graph/label.ts";
import { filesOf } from "../query/target-files.ts";
import { groupBy } from "../support/collections.ts";
import { Failure } from "../support/failure.ts";
import { chooseProvider } from "./distributions.ts";
import { isStaleRoot, setImportRoot } from "./moved-roots.ts";
import { IMPORT_ROOT_LABEL, type OtherRule, PROTO_RULE } from "./python-targets.ts";
import type { RepositoryScan } from "./repository-scan.ts";
import { PUBLIC, quoted } from "./rule-text.ts";
import { isPython } from "./source-tree.ts";
import { shortLabel, updateLabels } from "./write-deps.ts";

const DEFAULT_COMPILER = "//third_party/python:grpcio-tools";
/** A string is matched too, so that `//` inside one starts no comment. */
const COMMENT = /("(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*')|\/\/.*|\/\*[\s\S]*?\*\//g;

interface Proto {
  readonly path: string;
  readonly imports: readonly string[];
  readonly hasService: boolean;
  /** Its `package`, as a path. */
  readonly packagePath: string;
}

function readProto({ tree }: RepositoryScan, path: string): Proto {
  const code = tree.readCode(path).text.replace(COMMENT, (_, string) => string ?? " ");
  return {
    path,
    imports: Array.from(code.matchAll(/\bimport\s+(?:public\s+|weak\s+)?["']([^"']+)["']/g), ([, name = ""]) => name),
    hasService: /(^|[;}\s])service\s+\w+\s*\{/.test(code),
    packagePath: /\bpackage\s+([\w.]+)\s*;/.exec(code)?.[1]?.replaceAll(".", "/") ?? "",
  };
}

const moduleOf = (proto: string): string =>
  proto.replace(/[^/]*$/, (name) => name.replace(/\.proto$/, "_pb2").replaceAll("-", "_"));
const endsWithPath = (path: string, ending: string): boolean => `/${path}`.endsWith(`/${ending}`);

/** The paths, without an ending, by which Python imports generated modules. A relative import gives the whole path. */
function importedModules({ tree, modules }: RepositoryScan): { absolute: string[]; relative: string[] } {
  const found = { absolute: [] as string[], relative: [] as string[] };
  for (const path of [...tree.files].filter(isPython)) {
    for (const { level, module, names } of modules.scanOf(path).imports) {
      const start = level > 0 ? [ancestry(path)[level] ?? ""].filter(Boolean) : [];
      const paths = [module, ...names.map((name) => [...module, name])].map((parts) => [...start, ...parts].join("/"));
      found[level > 0 ? "relative" : "absolute"].push(
        ...paths.filter((each) => /_pb2(_grpc)?$/.test(each)).map((each) => each.replace(/_grpc$/, "")),
      );
    }
  }
  return found;
}

/** protoc names a module by the file's path from its root, so the root follows from how the files are imported. */
function rootOf(repo: RepositoryScan, protos: readonly Proto[], names: readonly string[]): string {
  const folder = parentOf(protos[0]?.path ?? "");
  for (const name of names) {
    const module = protos.map(({ path }) => moduleOf(path)).find((each) => endsWithPath(each, name));
    if (module) return module.slice(0, -name.length).replace(/\/$/, "");
  }
  if (ancestry(folder).some((each) => repo.tree.isPackage(each))) return repo.projects.importRootOf(folder);
  const own = protos.find(({ packagePath }) => packagePath && endsWithPath(folder, packagePath));
  return own ? folder.slice(0, -own.packagePath.length).replace(/\/$/, "") : folder;
}

function declareRule(repo: RepositoryScan, protos: readonly Proto[], root: string, compiler: Label): OtherRule {
  const { targets } = repo;
  const pkg = targets.packageFor(parentOf(protos[0]?.path ?? ""));
  const existing = targets.otherRule(pkg, PROTO_RULE);
  const rule = existing?.text ? existing : targets.addOther(PROTO_RULE, pkg, "proto");
  if (rule !== existing) {
    if (root !== "" && rule.text) setImportRoot(rule.text, pkg, root);
    if (compiler.text !== DEFAULT_COMPILER) rule.text?.set("compiler", quoted(shortLabel(compiler, rule.label)));
    rule.text?.set("visibility", PUBLIC);
  }
  rule.text?.editList(
    "srcs",
    protos.map(({ path }) => relativeIfBelow(path, pkg)),
  );
  return rule;
}

/** A rule that tidy may not edit is asked through the graph, and any other by its text, which may be new. */
function rootOfRule({ graph }: RepositoryScan, { label, text }: OtherRule): string {
  const written = text?.string("import_root");
  if (written === "." || written?.startsWith("//"))
    return written === "." ? label.pkg : written.slice(2).replace(/\/$/, "");
  const loaded = graph.loaded(label)?.labels.find((each) => each.startsWith(IMPORT_ROOT_LABEL));
  return loaded?.slice(IMPORT_ROOT_LABEL.length) ?? "";
}

function recordModules(repo: RepositoryScan, rule: OtherRule, { path, hasService }: Proto): void {
  const { targets, modules } = repo;
  const root = rootOfRule(repo, rule);
  const endings = hasService || rule.text?.has("grpc") ? [".py", "_grpc.py"] : [".py"];
  targets.markUsed(path);
  for (const module of endings.map((ending) => moduleOf(path) + ending)) {
    targets.generated.set(module, rule.label);
    targets.protoRoots.set(module, root);
    modules.addRoot(root, relativeIfBelow(module, root).split("/", 1));
  }
}

function completeRule(
  repo: RepositoryScan,
  rule: OtherRule,
  all: readonly Proto[],
  owners: ReadonlyMap<string, Label>,
): void {
  const { targets, distributions } = repo;
  const { label, text } = rule;
  const protos = all.filter(({ path }) => owners.get(path) === label);
  const hasService = protos.some((proto) => proto.hasService);
  if (hasService && !text?.has("grpc")) text?.set("grpc", "True");
  for (const proto of protos) recordModules(repo, rule, proto);
  const provider = (candidates: readonly Label[]): Label[] => [chooseProvider(candidates, label, []) ?? []].flat();
  const imported = protos
    .flatMap(({ imports }) => imports)
    .flatMap((name) => {
      const own = [...owners].find(([path]) => endsWithPath(path, name));
      if (own) return own[1];
      if (name.startsWith("google/protobuf/")) return [];
      const named = distributions.providing(moduleOf(name).split("/"));
      return provider(
        named.length === 0 && name.startsWith("google/") ? distributions.named("googleapis-common-protos") : named,
      );
    });
  const needed = [
    ...["protobuf", ...(hasService ? ["grpcio"] : [])].flatMap((name) => provider(distributions.named(name))),
    ...imported,
  ];
  const isStale = (dep: Label): boolean =>
    !targets.exists(dep) || ([...owners.values()].includes(dep) && !needed.includes(dep));
  if (text)
    updateLabels(
      { label, text },
      "deps",
      needed.filter((dep) => dep !== label),
      isStale,
    );
}

/** Runs before anything resolves an import. Gives its warnings. */
export function declareProtos(repo: RepositoryScan): Failure[] {
  const { tree, targets, distributions } = repo;
  const owners = new Map<string, Label>();
  for (const rule of targets.otherRules(PROTO_RULE)) {
    const { label, text } = rule;
    const pathOf = (name: string): string => (label.pkg ? `${label.pkg}/${name}` : name);
    const gone = text?.removable("srcs").filter((name) => !tree.files.has(pathOf(name))) ?? [];
    text?.editList("srcs", [], gone);
    if (gone.length > 0 && !text?.has("srcs")) targets.remove(rule);
    const library = repo.graph.loaded(label);
    for (const path of library ? filesOf(repo.graph, library) : []) if (tree.files.has(path)) owners.set(path, label);
  }
  const protos = [...tree.files].filter((path) => path.endsWith(".proto")).map((path) => readProto(repo, path));
  if (protos.length === 0) return [];
  const { absolute, relative } = importedModules(repo);
  const names = [...absolute, ...protos.flatMap(({ imports }) => imports.map(moduleOf))];
  const existing = new Set(
    [...tree.files, ...targets.generated.keys()]
      .filter((path) => path.endsWith("_pb2.py"))
      .map((path) => basename(path)),
  );
  const unowned = protos.filter(
    ({ path }) =>
      !owners.has(path) && !existing.has(`${basename(moduleOf(path))}.py`) && tree.canHoldBuildFile(parentOf(path)),
  );
  const isImported = ({ path }: Proto): boolean =>
    [...absolute, ...relative].some((name) => endsWithPath(moduleOf(path), name));
  const [imported] = unowned.filter(isImported);
  const [compiler] = distributions.named("grpcio-tools");
  const warnings: Failure[] = [];
  if (compiler && (imported || tree.config.boolean("Tidy.Auto"))) {
    const wanted = unowned.filter((proto) => isImported(proto) || !repo.projects.isInTestFolder(proto.path));
    for (const group of groupBy(wanted, ({ path }) => parentOf(path)).values()) {
      const { label } = declareRule(repo, group, rootOf(repo, group, names), compiler);
      for (const { path } of group) owners.set(path, label);
    }
  } else if (imported) {
    const span = { file: tree.readCode(imported.path), start: 0, end: 0 };
    const hint = "add grpcio-tools to your lock, as with `uv add --dev grpcio-tools`";
    warnings.push(
      new Failure("parse", "the code imports this file's module, but there is no compiler to make it", { span, hint }),
    );
  }
  for (const rule of targets.otherRules(PROTO_RULE)) {
    const { label, text } = rule;
    const own = protos.filter(({ path }) => owners.get(path) === label);
    if (text && own.length > 0 && isStaleRoot(repo, text, label.pkg, rootOfRule(repo, rule)))
      setImportRoot(text, label.pkg, rootOf(repo, own, names));
    completeRule(repo, rule, protos, owners);
  }
  return warnings;
}
