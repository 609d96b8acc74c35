// The parts of `plz init` that change one thing in a repository.
import { chmodSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { CONFIG_FILE_NAME } from "../config/load.ts";
import { addPlugin } from "../init/plugins.ts";
import { Scaffold } from "../init/scaffold.ts";
import { setSettings } from "../init/settings.ts";
import { NO_EFFECT } from "../support/arguments.ts";
import { Failure } from "../support/failure.ts";
import { defineCommand, EXIT, type Invocation } from "./command.ts";
import { readConfig, requireRoot } from "./repository.ts";

const scaffoldAt = (root: string, { terminal }: Pick<Invocation, "terminal">): Scaffold =>
  new Scaffold(root, (message) => terminal.err(`${message}\n`));

export const plugin = defineCommand({
  summary: "Declare plugins as Please's guide does",
  usage: "[FLAGS] NAME...",
  description:
    "python, shell and cc come with plzpex and work undeclared. Declaring them lets stock Please load the repository.",
  example: "plz init plugin python",
  flags: {
    version: {
      type: "text",
      short: "v",
      value: "REVISION",
      help: "The plugin's release; needed if it does not come with plzpex",
    },
  },
  async run(invocation) {
    const { positionals, flags, globals, terminal } = invocation;
    if (positionals.length === 0)
      throw new Failure("usage", "name a plugin", { hint: "write it as in `plz init plugin python`" });
    const scaffold = scaffoldAt(requireRoot(globals), invocation);
    for (const name of positionals) addPlugin(scaffold, readConfig(scaffold.root, globals).config, name, flags.version);
    if (!scaffold.changed) terminal.err("Nothing to do: already declared\n");
    return EXIT.ok;
  },
});

export const config = defineCommand({
  summary: "Set settings in a config file",
  usage: "[FLAGS] SECTION.KEY:VALUE...",
  example: "plz init config --local cache.httpurl:http://localhost:8080",
  flags: {
    local: { type: "switch", short: "l", help: "Change .plzconfig.local, which only this checkout has" },
    user: { type: "switch", short: "u", help: "Change ~/.config/please/plzconfig, which all your checkouts read" },
  },
  async run(invocation) {
    const { positionals, flags, globals } = invocation;
    if (positionals.length === 0)
      throw new Failure("usage", "name a setting", { hint: "write it as in `plz init config build.timeout:60`" });
    if (flags.user && flags.local)
      throw new Failure("usage", "`--user` and `--local` are both given", { hint: "leave one out" });
    const [root, file] = flags.user
      ? [homedir(), ".config/please/plzconfig"]
      : [requireRoot(globals), CONFIG_FILE_NAME + (flags.local ? ".local" : "")];
    setSettings(scaffoldAt(root, invocation), file, positionals);
    return EXIT.ok;
  },
});

const WRAPPER = `#!/bin/sh
# Runs plzpex, for scripts that call ./pleasew.
command -v plzpex >/dev/null && exec plzpex "$@"
echo "pleasew: plzpex is not on PATH; install it with npm" >&2
exit 127
`;

export const pleasew = defineCommand({
  summary: "Write a ./pleasew that runs plzpex, for scripts that call it",
  usage: "",
  description: "Please's script of that name downloads stock Please. It is kept, as pleasew.orig.",
  example: "plz init pleasew",
  flags: {},
  async run(invocation) {
    const scaffold = scaffoldAt(requireRoot(invocation.globals), invocation);
    scaffold.replace("pleasew", WRAPPER);
    chmodSync(join(scaffold.root, "pleasew"), 0o755);
    if (!scaffold.changed) invocation.terminal.err("Nothing to do: pleasew runs plzpex already\n");
    return EXIT.ok;
  },
});

export const pleasings = defineCommand({
  summary: "Say how to use Please's pleasings rules",
  usage: "",
  example: "plz init pleasings",
  flags: {
    revision: { type: "text", short: "r", ...NO_EFFECT },
    location: { type: "text", short: "l", ...NO_EFFECT },
    print: { type: "switch", ...NO_EFFECT },
  },
  run() {
    throw new Failure("usage", "`plz init pleasings` is not supported: `///pleasings` works with no declaration", {
      hint: 'to pin it, add `github_repo(name = "pleasings", repo = "thought-machine/pleasings", revision = "…")` to BUILD',
    });
  },
});
