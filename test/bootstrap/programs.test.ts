// Real programs, with no hints, on every CPython and through both ways in.
import assert from "node:assert/strict";
import { appendFileSync, readFileSync } from "node:fs";
import { succeeded } from "../harness/process.ts";
import { rpcWheels, scienceWheels, webWheels } from "./program-wheels.ts";
import { onEveryPython, py } from "./rig.ts";

/** A server, ended with all that it has started when the test does. */
function serve(t, ground, argv, env = {}) {
  const server = ground.start(argv, { detached: true, env: { PYTHONUNBUFFERED: "1", ...env } });
  let isRunning = true;
  const ended = server.done.finally(() => {
    isRunning = false;
  });
  const kill = () => {
    if (isRunning) process.kill(-server.child.pid, "SIGKILL");
    return ended;
  };
  t.after(kill);
  return { ...server, kill };
}

const get = async (port) => (await fetch(`http://127.0.0.1:${port}/`, { headers: { connection: "close" } })).text();

onEveryPython("pandas with scipy", async (ground) => {
  const main = py`
    import pandas, scipy.linalg
    frame = pandas.DataFrame({"a": [2.0, 0.0], "b": [1.0, 4.0]})
    print(scipy.linalg.solve(frame.to_numpy(), [4, 8]).tolist(), pandas.Timestamp(0, tz="Asia/Tokyo").hour)
  `;
  const pex = await ground.pex("app.pex", { files: { "main.py": main }, wheels: scienceWheels(ground.python) });
  for (const way of ground.waysInto(pex)) assert.equal(await ground.output(way), "[1.0, 2.0] 9");
});

onEveryPython("cryptography, and grpcio with protobuf beside a first-party `google`", async (ground) => {
  const main = py`
    import concurrent.futures, grpc, google.ours
    from cryptography.fernet import Fernet
    from google.protobuf.wrappers_pb2 import BytesValue

    cipher = Fernet(Fernet.generate_key())
    decrypt = lambda request, _: BytesValue(value=cipher.decrypt(request.value))
    method = grpc.unary_unary_rpc_method_handler(decrypt, BytesValue.FromString, BytesValue.SerializeToString)
    handler = grpc.method_handlers_generic_handler("Vault", {"Open": method})
    server = grpc.server(concurrent.futures.ThreadPoolExecutor(1), [handler])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    with grpc.insecure_channel(f"127.0.0.1:{port}", [("grpc.enable_http_proxy", 0)]) as channel:
        call = channel.unary_unary("/Vault/Open", BytesValue.SerializeToString, BytesValue.FromString)
        print(call(BytesValue(value=cipher.encrypt(b"secret"))).value.decode())
    server.stop(None).wait()
  `;
  const files = { "main.py": main, "google/ours.py": "" };
  const pex = await ground.pex("app.pex", { files, wheels: rpcWheels(ground.python) });
  for (const way of ground.waysInto(pex)) assert.equal(await ground.output(way), "secret");
});

const DJANGO_PROJECT = {
  "site_/manage.py": py`
    import os, socketserver, sys
    from django.core.management import execute_from_command_line

    listen = socketserver.TCPServer.server_activate
    socketserver.TCPServer.server_activate = lambda self: (listen(self), print("port", self.server_address[1]))
    execute_from_command_line(sys.argv)
  `,
  "site_/settings.py": py`
    SECRET_KEY, DEBUG, ROOT_URLCONF = "test", True, "site_.urls"
    INSTALLED_APPS = ["site_.pages"]
    TEMPLATES = [{"BACKEND": "django.template.backends.django.DjangoTemplates", "APP_DIRS": True}]
  `,
  "site_/urls.py": py`
    import os
    from django import forms, shortcuts, urls

    def home(request):
        field = forms.TextInput().render("name", "Ada")
        return shortcuts.render(request, "home.html", {"field": field, "parent": os.getppid(), "file": __file__})

    urlpatterns = [urls.path("", home)]
  `,
  "site_/wsgi.py": "from django.core.wsgi import get_wsgi_application\napplication = get_wsgi_application()\n",
  "site_/pages/templates/home.html": "{{ field }}|{{ parent }}|{{ file }}",
  "site_/pages/__init__.py": "",
  "checks/test_mock.py":
    "import os\ndef test_it(mocker):\n    mocker.patch('os.getcwd', return_value='x')\n    assert os.getcwd() == 'x'\n",
};

onEveryPython(
  "Django with templates and its reloader, gunicorn with workers, and pytest with a plugin",
  async (ground, t) => {
    const pex = await ground.pex("app.pex", {
      files: DJANGO_PROJECT,
      wheels: webWheels(ground.python),
      main: "site_/manage.py",
      inject_env: { DJANGO_SETTINGS_MODULE: "site_.settings" },
    });
    const page = async (server, port) => {
      const [field, parent, file] = (await get(port)).split("|");
      assert.deepEqual(
        [field.trim(), Number(parent)],
        ['<input type="text" name="name" value="Ada">', server.child.pid],
      );
      return file;
    };
    for (const [turn, way] of ground.waysInto(pex).entries()) {
      const django = serve(t, ground, [...way, "runserver", "127.0.0.1:0"]);
      const file = await page(django, (await django.printed(/port (\d+)/))[1]);
      if (turn === 0) {
        // The reloader notices only a change that follows its first look at the file.
        const touching = setInterval(() => django.seen.stderr.includes("reloading") || appendFileSync(file, "\n"), 300);
        const [, port] = await django.printed(/port \d+[\s\S]*port (\d+)/).finally(() => clearInterval(touching));
        await page(django, port);
        assert.notEqual(readFileSync(file, "utf8"), DJANGO_PROJECT["site_/urls.py"]);
      }
      await django.kill();

      const gunicorn = serve(t, ground, [...way, "-w2", "-b127.0.0.1:0", "site_.wsgi"], { PEX_SCRIPT: "gunicorn" });
      const [, port] = await gunicorn.printed(/Listening at: \S+:(\d+)[\s\S]*Booting worker[\s\S]*Booting worker/);
      await page(gunicorn, port);
      gunicorn.child.kill("SIGTERM");
      succeeded(await gunicorn.done);

      const pytest = await ground.output([...way, "--pyargs", "checks.test_mock"], { env: { PEX_MODULE: "pytest" } });
      assert.match(pytest, /plugins: mock-3[\s\S]* 1 passed/);
    }
  },
);
