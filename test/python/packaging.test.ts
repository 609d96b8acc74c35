// Python's `packaging` is the reference for versions, markers and tags.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { probeInterpreter } from "../../src/python/interpreter.ts";
import { markerHolds } from "../../src/python/marker.ts";
import { namedTarget, targetsFor } from "../../src/python/platforms.ts";
import { compatibleTags } from "../../src/python/tags.ts";
import { compareVersions, parseSpecifiers, parseVersion, satisfies } from "../../src/python/version.ts";
import { Failure } from "../../src/support/failure.ts";
import { isolatedEnv } from "../harness/environment.ts";
import { venvWith } from "../harness/python-tools.ts";
import { PYTHON } from "../harness/pythons.ts";
import { seeded } from "../harness/random.ts";
import { tempDir } from "../harness/repo.ts";

/** What `answer(*case)` gives for each case: null where `packaging` refuses it. */
function reference(definition, cases) {
  const script = `import json, sys
${definition}
def attempt(case):
    try:
        return answer(*case)
    except ValueError:
        return None
json.dump([attempt(case) for case in json.load(sys.stdin)], sys.stdout)`;
  const python = `${venvWith(["packaging==26.3"])}/python`;
  return JSON.parse(execFileSync(python, ["-c", script], { input: JSON.stringify(cases), maxBuffer: 1 << 28 }));
}

function assertAgreement(cases, ours, theirs) {
  const differences = cases.flatMap((each, i) => {
    const answer = ours(...each);
    return JSON.stringify(answer) === JSON.stringify(theirs[i]) ? [] : [{ each, ours: answer, theirs: theirs[i] }];
  });
  assert.deepEqual(
    differences.slice(0, 6).map((each) => JSON.stringify(each).slice(0, 900)),
    [],
  );
  assert.ok(new Set(theirs.map(String)).size > 2, "the cases have several outcomes");
}

function randomVersion({ pick, chance, below }) {
  const part = (probability, ...choices) => (chance(probability) ? pick(choices) : "");
  const release = Array.from({ length: 1 + below(3) }, () => pick([0, 0, 1, 1, 2, 10])).join(".");
  return [
    part(0.05, "1!", "v"),
    release,
    part(0.25, "a1", "b", "rc1", ".RC2", "-alpha.1", "c1", "pre1"),
    part(0.2, ".post1", "-2", ".rev", "post0"),
    part(0.2, ".dev0", "dev", "-dev1"),
    part(0.15, "+local", "+1", "+a.2", "+a-10", "+"),
  ].join("");
}

const OPERATORS = ["==", "!=", "<", "<=", ">", ">=", "~=", "==="];

test("versions order and match as in packaging", () => {
  const random = seeded(1);
  const cases = Array.from({ length: 10_000 }, () => {
    const bound = randomVersion(random);
    return [randomVersion(random), bound, random.pick(OPERATORS) + bound + (random.chance(0.15) ? ".*" : "")];
  });
  const theirs = reference(
    `from packaging.specifiers import SpecifierSet
from packaging.version import Version
def answer(a, b, range):
    return [(Version(a) > Version(b)) - (Version(a) < Version(b)), SpecifierSet(range).contains(a, prereleases=True)]`,
    cases,
  );
  const ours = (a, b, range) => {
    const [left, right, specifiers] = [parseVersion(a), parseVersion(b), parseSpecifiers(range)];
    return left && right && specifiers ? [Math.sign(compareVersions(left, right)), satisfies(a, specifiers)] : null;
  };
  assertAgreement(cases, ours, theirs);
});

const SYSTEMS = [
  ...["x86_64", "aarch64", "i686", "s390x"].flatMap((arch) => [
    ...["2.17", "2.28", "2.39"].map((version) => ({ kind: "glibc", version, arch })),
    ...["1.1", "1.2"].map((version) => ({ kind: "musl", version, arch })),
  ]),
  ...["10.15", "11.0", "14.2", "26.0"].map((version) => ({ kind: "macos", version, arch: "x86_64" })),
  ...["11.0", "15.1"].map((version) => ({ kind: "macos", version, arch: "arm64" })),
];
const TARGETS = SYSTEMS.flatMap((system) =>
  ["8", "10", "13", "13t", "14"].map((minor) =>
    namedTarget({ implementation: "cpython", version: [3, Number.parseInt(minor, 10), 2], abi: `cp3${minor}`, system }),
  ),
);

test("markers evaluate as in packaging", () => {
  const { pick, chance } = seeded(2);
  const versions = ["3", "3.8", "3.10", "3.10.2", "3.13.*", "3.13.0rc1", "3.9 3.10", "4"];
  const values = {
    python_version: versions,
    python_full_version: versions,
    implementation_version: versions,
    sys_platform: ["linux", "darwin", "win32", "linux2 linux", "lin"],
    "os.name": ["posix", "nt"],
    platform_machine: ["x86_64", "aarch64 arm64", "arm"],
    platform_system: ["Linux", "linux", "Darwin"],
    platform_python_implementation: ["CPython", "PyPy"],
    platform_release: ["", "5.0"],
    extra: ["a-b", "A_b", "c", ""],
  };
  const comparison = () => {
    if (chance(0.1))
      return `"${pick(values.extra)}" ${pick(["in", "not in"])} ${pick(["extras", "dependency_groups"])}`;
    const variable = pick(Object.keys(values));
    const operators = [...OPERATORS.slice(0, values[variable] === versions ? 7 : 6), "in", "not  in"];
    const operands = [variable, `'${pick(values[variable])}'`];
    return (chance(0.2) ? operands.reverse() : operands).join(` ${pick(operators)} `);
  };
  const marker = (depth) => {
    if (depth === 0 || chance(0.4)) return comparison();
    const joined = `${marker(depth - 1)} ${pick(["and", "or"])} ${marker(depth - 1)}`;
    return chance(0.4) ? `(${joined})` : joined;
  };
  const damaged = (text) => (chance(0.05) ? text.replace(pick([/ and/, /\)/, /'$/, /[=<>]+/, /_/]), "") : text);
  const cases = Array.from({ length: 6000 }, () => [damaged(marker(2)), pick(["", "a-b"]), pick(TARGETS).markers]);
  const theirs = reference(
    `from packaging.markers import Marker
def answer(text, extra, values):
    return Marker(text).evaluate({**values, "extra": extra, "extras": {"a-b"}, "dependency_groups": {"c"}})`,
    cases,
  );
  const ours = (text, extra, markers) => {
    try {
      return markerHolds(text, markers, { extra, extras: new Set(["a-b"]), dependency_groups: new Set(["c"]) });
    } catch (error) {
      if (error instanceof Failure) return null;
      throw error;
    }
  };
  assertAgreement(cases, ours, theirs);
});

test("tags are those of packaging, in its order", () => {
  const cases = TARGETS.map(({ version, abi, system }) => [version, abi, system]);
  const theirs = reference(
    `from unittest.mock import patch
from packaging import _manylinux, _musllinux, tags
def platforms(kind, version, arch):
    version = tuple(map(int, version.split(".")))
    if kind == "macos":
        return list(tags.mac_platforms(version, arch))
    glibc = version if kind == "glibc" else (-1, -1)
    musl = _musllinux._MuslVersion(*version) if kind == "musl" else None
    with patch("sysconfig.get_platform", lambda: "linux-" + arch), \\
            patch.object(_manylinux, "_get_glibc_version", lambda: _manylinux._GLibCVersion(*glibc)), \\
            patch.object(_manylinux, "_have_compatible_abi", lambda *_: True), \\
            patch.object(_musllinux, "_get_musl_version", lambda _: musl):
        return list(tags._linux_platforms(False))
def answer(version, abi, system):
    places, python = platforms(**system), tuple(version[:2])
    found = [*tags.cpython_tags(python, [abi], places), *tags.compatible_tags(python, "cp3%d" % python[1], places)]
    return [str(tag) for tag in found]`,
    cases,
  );
  for (const [i, target] of TARGETS.entries()) assert.deepEqual(compatibleTags(target), theirs[i]);
});

test("this machine's Python is described as packaging describes it", async (t) => {
  const host = await probeInterpreter(PYTHON, isolatedEnv(tempDir(t)));
  const [[tags, markers]] = reference(
    "from packaging import markers, tags\ndef answer(): return [list(map(str, tags.sys_tags())), markers.default_environment()]",
    [[]],
  );
  assert.deepEqual([compatibleTags(host), host.markers], [tags, markers]);
  assert.equal(targetsFor(host, { pythonVersions: [host.markers.python_version] })[0], host);
  const [other] = targetsFor(host, { pythonVersions: ["3.99"] });
  const unknown = { platform_release: "", platform_version: "" };
  const versions = { implementation_version: "3.99.0", python_full_version: "3.99.0", python_version: "3.99" };
  assert.deepEqual(other.markers, { ...markers, ...unknown, ...versions });
});
