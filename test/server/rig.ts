import assert from "node:assert/strict";
import { succeeded } from "../harness/process.ts";
import { tempRepo } from "../harness/repo.ts";

export const JOINED = {
  ".plzconfig": "[Build]\nPassEnv = FLAVOUR\n",
  "p/BUILD":
    'genrule(name = "p", srcs = glob(["in/**"]), outs = ["all"], cmd = "(cat $SRCS; printenv FLAVOUR || :) > $OUT")\n',
  "p/in/a": "a\n",
};

/** A repository whose commands go through a server, however the other tests are run. */
export function servedRepo(t, files = JOINED, options = {}) {
  const repo = tempRepo(t, files, options);
  repo.env.PLZ_SERVER = "on";
  /** Nothing if no server is running. */
  const server = async () => {
    const { status, stdout } = await repo.plz("server", "status");
    const [pid, commands, watched, polled] = [
      /process (\d+)/,
      /run (\d+) command/,
      /watches (\d+)/,
      /checks (\d+)/,
    ].map((pattern) => Number(pattern.exec(stdout)?.[1]));
    return status === 0 ? { pid, commands, watched, polled } : undefined;
  };
  /** Builds `//p` through the server, and checks its output. A second build must then have nothing to do. */
  const builds = async (expected, ...args) => {
    const before = (await server())?.commands ?? 0;
    succeeded(await repo.plz("build", "//p", ...args));
    assert.equal(repo.read("plz-out/gen/p/all"), expected);
    assert.match(succeeded(await repo.plz("build", "//p", ...args)).stderr, /^Nothing to do/);
    assert.equal((await server()).commands, before + 2);
  };
  return Object.assign(repo, { server, builds });
}
