import assert from "node:assert/strict";
import { cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { INSTALL_ROOT } from "../../src/support/installation.ts";
import { shareDownloads } from "../harness/downloads.ts";
import { succeeded } from "../harness/process.ts";
import { withUv } from "../harness/python-tools.ts";
import { tempRepo } from "../harness/repo.ts";
import { CONFIG, container, distroless, hasTools, isRoot, makeBase, tool } from "../image/rig.ts";
import { output, program, rulesIn } from "../tidy/rig.ts";

function workspace(t) {
  const repo = shareDownloads(withUv(tempRepo(t)));
  const filter = (path) => !/\/(plz-out|\.plzconfig\.local|base\.tar)$/.test(path);
  cpSync(join(INSTALL_ROOT, "examples/grpc-workspace"), repo.root, { recursive: true, filter });
  repo.write(".plzconfig.local", CONFIG);
  return repo;
}

test("the example workspace is tidy, and passes its tests, lint and types", async (t) => {
  const repo = workspace(t);
  const inCI = async (...args) => succeeded(await repo.start(args, { env: { CI: "true" } }).done).stderr;
  assert.match(await inCI("test", "//..."), /2 test targets: 4 passed/);
  assert.match(await inCI("lint"), /PASS \/\/:lint/);
  assert.match(await inCI("typecheck"), /PASS \/\/:typecheck/);

  succeeded(await repo.plz("fmt", "--check"));

  await t.test("its image serves a client", async (t) => {
    if (!hasTools(t, "umoci", "skopeo", "runc") || !isRoot(t)) return;
    const wheels = "plz-out/gen/third_party/python/grpcio.wheels";
    succeeded(await repo.exec(["unzip", "-qj", `${wheels}/grpcio-*.whl`, "*/cygrpc*.so", "-d", "../native"]));
    const nativeModule = `../native/${readdirSync(repo.path("../native"))[0]}`;
    const layout = join(repo.base, "layout");
    const libraries = tool("ldd", repo.path(nativeModule)).match(/\/\S+(?= \(0x)/g);
    const addLibraries = (root) => {
      for (const path of libraries) cpSync(path, join(root, path), { dereference: true });
    };
    makeBase(t, layout, [distroless, addLibraries]);
    tool("skopeo", "copy", `oci:${layout}:base`, `docker-archive:${repo.path("services/greeter/base.tar")}`);
    await repo.build("//services/greeter:image");
    const box = container(t, `${repo.path("plz-out/gen/services/greeter/image")}:latest`);
    box.spec.linux.namespaces = box.spec.linux.namespaces.filter(({ type }) => type !== "network");
    const server = box.start([box.spec.process.args[0], "127.0.0.1:0"]);
    const [, port] = await server.printed(/Listening on port (\d+)/);
    const answer = await output(repo, "//services/greeter:ask", `127.0.0.1:${port}`, "Mars").finally(() =>
      box.signal("TERM"),
    );
    assert.equal(answer, "Hello, Mars!");
    succeeded(await server.done);
  });

  await t.test("the type checker and the editor's environment follow an edit to the .proto file", async () => {
    const proto = "libs/api/src/greeter_api/greeter.proto";
    const original = repo.read(proto);
    repo.write(proto, original.replace("string text", "string words"));
    assert.match((await repo.plz("typecheck")).stdout, /client.py:\d+: error: "GreetReply" has no attribute "text"/);
    succeeded(await repo.plz("venv"));
    const code = "from greeter_api import greeter_pb2_grpc, greeter_pb2; greeter_pb2.GreetReply(words='')";
    succeeded(await repo.exec([repo.path("plz-out/venv/bin/python"), "-c", code]));
    repo.write(proto, original.replace("= 1;", "= ;"));
    assert.match(
      (await repo.plz("build", "//services/greeter:ask")).stderr,
      /greeter.proto:10:\d+: Expected field number/,
    );
    repo.write(proto, original);
  });

  await t.test(
    "new .proto files that import each other get their rules, with the root that the code expects",
    async () => {
      repo.write(
        "protos/money/unit-price.proto",
        '\uFEFFsyntax = "proto3";\r\nimport "google/protobuf/any.proto";\r\nmessage Price { int32 cents = 1; }\r\n',
      );
      repo.write(
        "protos/order.proto",
        'syntax = "proto3";\n// service Old {\nimport "money/unit-price.proto";\nmessage Order { Price price = 1; }\n',
      );
      repo.write("tools/show.py", program("import order_pb2\nprint(order_pb2.Order(price={'cents': 5}).price.cents)"));
      assert.equal(await output(repo, "//tools:show"), "5");
      const { import_root, grpc, deps } = rulesIn(repo, "protos").proto;
      assert.deepEqual(
        [import_root, grpc, deps],
        [".", undefined, ["//protos/money:proto", "//third_party/python:protobuf"]],
      );
      succeeded(await repo.plz("tidy", "--check"));
      for (const path of ["protos/order.proto", "protos/money/unit-price.proto", "tools/show.py"]) repo.remove(path);
      await repo.build("//services/greeter:ask");
      assert.ok(!repo.exists("protos/BUILD"));
      succeeded(await repo.plz("tidy", "--check"));
    },
  );
});

test("a project with .proto files can be moved", async (t) => {
  const repo = workspace(t);
  succeeded(await repo.exec(["mv", "libs/api", "libs/wire-format"]));
  for (const file of ["pyproject.toml", "requirements.lock"])
    repo.write(file, repo.read(file).replaceAll("libs/api", "libs/wire-format"));
  const stale = await repo.plz("build", "-o", "tidy.auto:false", "//libs/wire-format/src/greeter_api:proto");
  assert.match(stale.stderr, /greeter.proto` does not lie below the `import_root`, `libs\/api\/src`/);
  assert.match(succeeded(await repo.plz("test", "//...")).stderr, /2 test targets: 4 passed/);
  succeeded(await repo.plz("tidy", "--check"));
});
