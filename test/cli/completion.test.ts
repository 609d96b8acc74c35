import assert from "node:assert/strict";
import { delimiter, join } from "node:path";
import { test } from "node:test";
import { PLZ_SCRIPT } from "../../src/support/installation.ts";
import { needs, succeeded, which } from "../harness/process.ts";
import { PYTHON } from "../harness/pythons.ts";
import { tempRepo, writeFiles } from "../harness/repo.ts";
import { SAMPLE } from "../query/sample.ts";

/** Types each line into a shell on a pseudo-terminal, once the shell has asked for one, and gives up after a while. */
const TYPIST = `
import json, os, pty, signal, sys
argv, lines = json.loads(sys.argv[1]), json.loads(sys.argv[2])
pid, terminal = pty.fork()
if pid == 0:
    os.execvp(argv[0], argv)
signal.alarm(240)
for number, line in enumerate(lines):
    os.write(terminal, f"{line}; printf 'done%s\\\\n' {number}\\r".encode())
    seen = b""
    while f"done{number}".encode() not in seen:
        seen += os.read(terminal, 4096)
`;

/** Completes with the real command, and writes down any other call. */
const PLZ = `#!/bin/sh
[ "$1" = completion ] && exec '${process.execPath}' '${PLZ_SCRIPT}' "$@"
echo "$*" >> calls
`;

const SHELLS = {
  bash: [["--norc"], "source <(plz completion bash)"],
  zsh: [["-f"], "autoload compinit; compinit -u -D; source <(plz completion zsh)"],
  fish: [["--no-config"], "plz completion fish | source"],
};

const TYPED = {
  "que\trevd\t--lev\t1 //lib:u\t": "query revdeps --level 1 //lib:util",
  "-v info test //a\t": "-v info test //app:app_test",
  "run li\t": "run lib:tool",
  "build //d\t": "build //deep/er:only",
  "query whatinputs app/ma\t": "query whatinputs app/main.txt",
};

for (const [shell, [flags, setup]] of Object.entries(SHELLS)) {
  test(`${shell} completes commands, flags, labels and files`, async (t) => {
    if (!needs(t, which(shell), shell)) return;
    const repo = tempRepo(t, { ...SAMPLE, "deep/er/BUILD": 'text_file(name = "only", content = "")' });
    writeFiles(repo.base, { "bin/plz": PLZ });
    const lines = [setup, ...Object.keys(TYPED).map((typed) => `plz ${typed}`)];
    const env = { PATH: [join(repo.base, "bin"), repo.env.PATH].join(delimiter), TERM: "xterm" };
    succeeded(
      await repo.exec([PYTHON, "-c", TYPIST, JSON.stringify([shell, ...flags]), JSON.stringify(lines)], { env }),
    );
    assert.deepEqual(repo.read("calls").trimEnd().split("\n"), Object.values(TYPED));
  });
}

test("aliases and help topics are offered, and only labels that suit the command", async (t) => {
  const repo = tempRepo(t, { ...SAMPLE, ".plzconfig": '[Alias "deploy"]\nCmd = run //app\nDesc = Ship it\n' });
  const offered = async (line, cwd = ".") =>
    succeeded(await repo.start(["completion", "--line", line], { cwd }).done).stdout;
  assert.equal(await offered("plz dep"), "deploy\tShip it\n");
  assert.equal(await offered("plz help python_lib"), "python_library\t\n");
  assert.equal(await offered("plz build :a", "app"), ":app\t\n:app_test\t\n:all\t\n");
  assert.equal(await offered("plz run //app:app "), "");
  assert.match(succeeded(await repo.plz("--completion_script")).stdout, /^complete .* plz /m);
});
