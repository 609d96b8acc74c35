import { needs } from "../harness/process.ts";
import { allPythons } from "../harness/pythons.ts";
import { plzTest } from "../testing/rig.ts";

const minorOf = ({ version }) => Number(version.split(".")[1]);

export const BY_FUNCTION = allPythons().filter((python) => minorOf(python) >= 12);
export const BY_FILE = allPythons().filter((python) => minorOf(python) < 12);

export const hasMonitoring = (t) => needs(t, BY_FUNCTION[0], "Python 3.12 or later under pyenv");

export const configFor = (python = BY_FUNCTION[0], more = "") =>
  `[Plugin "python"]\nDefaultInterpreter = ${python.path}\n${more}\n`;

export function edit(repo, path, from, to) {
  const text = repo.read(path);
  if (!text.includes(from)) throw new Error(`${path} has no ${from}`);
  repo.write(path, text.replace(from, to));
}

/** Adds to what `plzTest` gives the reason for each test that `ran`, by its name, and the names of those `spared`. */
export async function explained(repo, status, ...args) {
  const result = await plzTest(repo, status, "--explain", ...args);
  const lines = (verb) => [...result.stderr.matchAll(new RegExp(`^//.*:(\\w+) ${verb}: (.*)$`, "gm"))];
  const ran = Object.fromEntries(lines("tested").map(([, name, reason]) => [name, reason]));
  const failed = [...new Set(Array.from(result.stderr.matchAll(/^FAIL \/\/\S*:(\w+) \d/gm), ([, name]) => name))];
  const spared = lines("was not impacted").map(([, name]) => name);
  return { ...result, ran, failed: failed.sort(), spared: spared.sort() };
}

export const impacted = (repo, status, ...args) => explained(repo, status, "--impacted", ...args);

export const unitTest = (imports, body) => `import unittest
${imports}
class T(unittest.TestCase):
    def test(self):
${body.replace(/^/gm, "        ")}
`;

/** A package whose tests each import all of it, and call one function. */
export const shop = (config = configFor()) => ({
  ".plzconfig": config,
  "shop/BUILD": `python_library(name = "shop", srcs = ["__init__.py", "prices.py", "stock.py"])
python_test(name = "total", srcs = ["total_test.py"], deps = [":shop"])
python_test(name = "count", srcs = ["count_test.py"], deps = [":shop"], data = ["count.txt"])`,
  "shop/__init__.py": "from . import prices, stock\n",
  "shop/prices.py": `RATE = 2

class Basket:
    def total(self, count):
        return count * RATE

def unused():
    return 1
`,
  "shop/stock.py": "def count():\n    return 3\n",
  "shop/count.txt": "3",
  "shop/total_test.py": unitTest("import shop", "self.assertEqual(shop.prices.Basket().total(2), 4)"),
  "shop/count_test.py": unitTest(
    "import pathlib, shop",
    'self.assertEqual(str(shop.stock.count()), pathlib.Path("shop/count.txt").read_text())',
  ),
});
