import assert from "node:assert/strict";
import { truncateSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { succeeded } from "../harness/process.ts";
import { venvWith } from "../harness/python-tools.ts";
import { allPythons, PYTHON } from "../harness/pythons.ts";
import { packageIndex, repoWith, serve, stock } from "../packages/rig.ts";

const FILES = {
  "third_party/BUILD": 'pip_library(name = "native", version = "1.0", visibility = ["PUBLIC"])',
  "src/shop/BUILD": `python_library(name = "shop", srcs = glob(["*.py"]), resources = ["word.txt"], import_root = "..",
    deps = ["//third_party:native"], visibility = ["PUBLIC"])`,
  "src/shop/__init__.py": "",
  "src/shop/word.txt": "héllo",
  "src/shop/orders.py": `import importlib.metadata, pathlib, native
def handle(event, context):
    word = pathlib.Path(__file__).with_name("word.txt").read_text("utf-8")
    return [word, event["name"], importlib.metadata.version("native"), pathlib.Path(native.__cached__).exists()]
`,
};

async function shop(t, build) {
  return repoWith(t, stock(await packageIndex(t)), { ...FILES, BUILD: build });
}

const lambda = (name, rest) =>
  `python_lambda(name = "${name}", handler = "shop.orders:handle", deps = ["//src/shop"], ${rest})\n`;

/** Lambda's runtime API, with one event. */
async function answerOf(t, repo, taskRoot, handler) {
  let answered = (_) => {};
  const answer = new Promise((resolve) => {
    answered = resolve;
  });
  let isGiven = false;
  const { url } = await serve(t, async (request, response) => {
    if (request.method === "POST") {
      answered([request.url.replace(/.*\/runtime/, ""), JSON.parse(Buffer.concat(await request.toArray()).toString())]);
      response.writeHead(202).end();
    } else if (!isGiven) {
      isGiven = true;
      const headers = { "Lambda-Runtime-Aws-Request-Id": "one", "Lambda-Runtime-Deadline-Ms": Date.now() + 60_000 };
      response.writeHead(200, { ...headers, "Content-Type": "application/json" }).end('{"name": "Mars"}');
    }
  });
  const env = { AWS_LAMBDA_RUNTIME_API: new URL(url).host, LAMBDA_TASK_ROOT: taskRoot, PYTHONDONTWRITEBYTECODE: "1" };
  const python = join(venvWith(["awslambdaric==3.1.1"]), "python");
  const stop = new AbortController();
  const client = repo.exec([python, "-m", "awslambdaric", handler], { cwd: taskRoot, env, signal: stop.signal });
  const ended = client.then(({ stdout, stderr }) => stdout + stderr, String);
  return Promise.race([answer, ended]).finally(() => stop.abort());
}

test("the zip answers an event under AWS's runtime client, by either name of its handler", async (t) => {
  const index = stock(await packageIndex(t));
  const repo = repoWith(t, index, FILES);
  const version = succeeded(
    await repo.exec([PYTHON, "-c", "import sys; print(*sys.version_info[:2], sep='.', end='')"]),
  ).stdout;
  repo.write("BUILD", lambda("function", `python_version = "${version}"`));
  await repo.build("//:function");
  succeeded(await repo.exec(["unzip", "-q", "plz-out/gen/function.zip", "-d", "task"]));
  for (const handler of ["lambda_function.lambda_handler", "shop.orders.handle"])
    assert.deepEqual(await answerOf(t, repo, "task", handler), [
      "/invocation/one/response",
      ["héllo", "Mars", "1.0", true],
    ]);
});

test("a zip for another platform and Python holds their wheels, and a wrong handler is refused", async (t) => {
  const wrong = lambda("wrong", 'python_version = "3.13"').replace("shop.orders", "src.shop.orders");
  const repo = await shop(t, lambda("arm", 'python_version = "3.14", platform = "linux_arm64"') + wrong);
  await repo.build("//:arm");
  const { stdout } = succeeded(await repo.exec(["unzip", "-p", "plz-out/gen/arm.zip", "native/__init__.py"]));
  assert.match(stdout, /cp314-cp314-manylinux_2_28_aarch64/);
  assert.match(await repo.refused("//:wrong"), /the handler's module `src.shop.orders` is not in the zip\n/);
});

test("a zip that unpacks to more than Lambda takes is built, with a warning", async (t) => {
  const repo = await shop(t, lambda("large", 'python_version = "3.13"'));
  truncateSync(repo.path("src/shop/word.txt"), 251 * 2 ** 20);
  const { stderr } = succeeded(await repo.plz("build", "//:large"));
  assert.match(stderr, /warning: .*the zip unpacks to 251 MB, and Lambda takes 250 MB/);
});

test("`import __pex__` makes a pex's contents importable, and leaves the host as it was", async (t) => {
  const versions = JSON.stringify(allPythons().map(({ version }) => version));
  const repo = await shop(
    t,
    `python_binary(name = "app", deps = ["//src/shop"], python_version = ${versions})
python_binary(name = "host")
python_binary(name = "future", interpreter_constraints = ">=3.99")`,
  );
  await repo.build("//:app", "//:host", "//:future");
  await repo.exec(["unzip", "-q", "plz-out/bin/app.pex", "-d", "unzipped"]);
  const code = (pex) => `
import sys
before = sys.prefix, sys.executable, sys.path[:]
sys.path.insert(0, ${JSON.stringify(repo.path(pex))})
import __pex__.shop.orders
from __pex__ import native as prefixed
import native, shop.orders
assert prefixed is native and __pex__.shop.orders is shop.orders
assert (sys.prefix, sys.executable, sys.path[-len(before[2]):]) == before
print(shop.orders.handle({"name": "Mars"}, None)[1:3], native.TAG.startswith("cp3%d-" % sys.version_info[1]))`;
  const hosts = [
    ...allPythons().map(({ path }) => [path, "plz-out/bin/app.pex"]),
    [PYTHON, "unzipped"],
    [repo.path("plz-out/bin/host.pex"), "plz-out/bin/app.pex"],
  ];
  for (const [host, pex] of hosts)
    assert.equal(
      succeeded(await repo.exec([host, "-c", code(pex)])).stdout,
      "['Mars', '1.0'] True\n",
      `${host} ${pex}`,
    );
  const { stderr } = await repo.exec([PYTHON, "-c", code("plz-out/bin/future.pex")]);
  assert.match(stderr, /ImportError: cannot use `.*future.pex`: this Python is CPython .* needs >=3.99/);
});
