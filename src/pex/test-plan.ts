// A test's plan: what its pex would say in PEX-INFO, for a run that links none. See "Test plans" in docs/pex-format.md.

import { writeFileSync } from "node:fs";
import { posix } from "node:path";
import { checkFolders, foldersWithoutInit, importedPath } from "../archive/python-packages.ts";
import { withZip } from "../archive/zip-reader.ts";
import { writeZip } from "../archive/zip-writer.ts";
import { parentOf } from "../fs/paths.ts";
import type { PythonTarget } from "../python/target-environment.ts";
import { getOrAdd } from "../support/collections.ts";
import { forOneCommand } from "../support/command-scope.ts";
import { declaringPackages, sharedNamespaces } from "./distributions.ts";
import { conflictingFiles, isInside } from "./first-party.ts";
import { dottedName, isResource, type PexInput } from "./format.ts";
import { type Manifest, readManifest } from "./fragment.ts";
import type { PexContents } from "./link.ts";
import { chooseWheels } from "./variants.ts";

const PLAN_FORMAT = 1;
const SCRIPT = '#!/bin/sh\nPLZ_TEST_PLAN=$0 exec "$TOOLS_RUNNER" "$@"\n';

export interface TestPlanRequest extends PexContents {
  readonly test: { readonly srcs: readonly string[]; readonly doctests: readonly string[] };
  readonly moduleDir: string;
  readonly targets: readonly PythonTarget[] | undefined;
}

/** Most fragments are in the plans of many tests. */
const manifestsByDigest = forOneCommand(new Map<string, Manifest | undefined>(), { keep: 5000 });

function manifestOf({ path, realPath, digest }: PexInput): Manifest | undefined {
  return getOrAdd(manifestsByDigest, digest(), () => withZip(realPath, (zip) => readManifest(zip, path), path));
}

/** The first-party code, which is staged as plain files unless only an archive has it. */
function surveyCode({ archives = [], files = [] }: PexContents) {
  const staged = new Map(files.map((file) => [file.path, file]));
  const names = new Map<string, unknown>(staged);
  const [importRoots, resourcePackages] = [new Set<string>(), new Set<string>()];
  const packedOnly = new Map<PexInput, string[]>();
  for (const archive of archives) {
    const manifest = manifestOf(archive);
    if (manifest?.importRoot) importRoots.add(manifest.importRoot);
    if (manifest?.files.some(([name]) => isResource(name))) resourcePackages.add(posix.dirname(archive.path));
    for (const [name, digest] of manifest?.files ?? []) {
      const file = staged.get(name);
      if (file && file.digest() !== digest) throw conflictingFiles(name, archive.path, file.path);
    }
    const members =
      manifest?.files.map(([name]) => (name === "__pex_main__.py" ? "__main__.py" : name)) ??
      withZip(archive.realPath, (zip) => zip.entries.flatMap(({ kind, name }) => (kind === "directory" ? [] : name)));
    const missing = members.filter((name) => !names.has(posix.normalize(name)) && isInside(name));
    for (const name of missing) names.set(posix.normalize(name), archive);
    if (missing.length > 0) packedOnly.set(archive, missing);
  }
  checkFolders(names);
  return { names, importRoots, resourcePackages, packedOnly };
}

export interface TestPlanOutputs {
  /** What `$TEST` names. */
  readonly script: string;
  /** A plan of the wheels alone, which is the same for many tests. */
  readonly wheels: string;
}

const planText = (plan: object): Buffer => Buffer.from(`${SCRIPT}#${JSON.stringify(plan)}\n`);

export function writeTestPlan(outputs: TestPlanOutputs, request: TestPlanRequest): void {
  const { test, distributions = [] } = request;
  const { wheels } = chooseWheels(distributions, request.targets);
  const { names, importRoots, resourcePackages, packedOnly } = surveyCode(request);
  const bare = foldersWithoutInit(names.keys(), resourcePackages, importRoots);
  const explicit = [...names.keys()].filter((name) => name.endsWith("/__init__.py")).map(parentOf);
  const folders = [
    ...bare.map(({ importedAs }) => importedAs),
    ...explicit.map((each) => importedPath(each, importRoots)),
  ];
  const shared = sharedNamespaces(folders, wheels);
  const plan = {
    format: PLAN_FORMAT,
    test,
    module_dir: dottedName(request.moduleDir),
    import_roots: [...importRoots],
    distribution_packages: declaringPackages(distributions),
    packages: bare.filter(({ importedAs }) => !shared.has(importedAs)).map(({ path }) => path),
    namespaces: [...shared].map(dottedName),
    wheels: wheels.map(({ wheel, input, fallback = false }) => {
      return { name: wheel.name, file: wheel.fileName, path: input.path, digest: input.digest(), fallback };
    }),
    has_archive: packedOnly.size > 0,
  };
  const text = planText(plan);
  if (packedOnly.size === 0) writeFileSync(outputs.script, text);
  else {
    writeZip(
      outputs.script,
      (out) => {
        for (const [archive, members] of packedOnly) {
          withZip(archive.realPath, (zip) => {
            // A stripped module is listed under its source's name.
            const entries = members.flatMap((name) => zip.find(name) ?? zip.find(`${name}c`) ?? []);
            for (const entry of entries) out.copy(zip, entry, posix.normalize(entry.name));
          });
        }
      },
      { preamble: text },
    );
  }
  writeFileSync(outputs.wheels, planText({ format: PLAN_FORMAT, test: {}, wheels: plan.wheels }));
}
