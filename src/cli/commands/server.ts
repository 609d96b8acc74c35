import { existsSync } from "node:fs";
import { socketPath } from "../../server/address.ts";
import { type Status, send } from "../../server/protocol.ts";
import { type Connection, connectTo } from "../../server/socket.ts";
import { Failure } from "../../support/failure.ts";
import { plural } from "../../support/text.ts";
import { defineCommand, EXIT, type Invocation } from "../command.ts";
import { formatDuration } from "../display/progress.ts";
import { requireRoot } from "../repository.ts";
import { askStatus } from "../server-status.ts";

const IDLE_SECONDS = 3 * 3600;

async function connectToServer({ globals, terminal }: Invocation): Promise<Connection | undefined> {
  const path = socketPath(requireRoot(globals));
  const socket = path === undefined ? undefined : await connectTo(path);
  if (socket) return socket;
  terminal.out("No server is running for this checkout.\n");
  if (path === undefined) terminal.err("None can start, since its folder in /tmp is not this user's alone.\n");
  else if (existsSync(`${path}.log`)) terminal.err(`An earlier one met a bug. Please report it with ${path}.log\n`);
  return undefined;
}

function describe({ pid, uptimeSeconds, commands, memoryBytes, watchedFolders, polledPaths }: Status): string {
  return `The server is process ${pid}. It has run ${plural(commands, "command")} in ${formatDuration(1000 * uptimeSeconds)}, and uses ${Math.round(memoryBytes / 1e6)} MB.
It watches ${plural(watchedFolders, "folder")}, and checks ${plural(polledPaths, "other path")} at each command.\n`;
}

const status = defineCommand({
  summary: "Say whether a server is running, and exit with 1 if none is",
  usage: "",
  example: "plz server status",
  flags: {},
  async run(invocation) {
    const socket = await connectToServer(invocation);
    if (!socket) return EXIT.usage;
    invocation.terminal.out(describe(await askStatus(socket)));
    return EXIT.ok;
  },
});

const stop = defineCommand({
  summary: "End the server, once the commands that it is running have finished",
  usage: "",
  example: "plz server stop",
  flags: {},
  async run(invocation) {
    const socket = await connectToServer(invocation);
    if (!socket) return EXIT.ok;
    send(socket, { type: "stop" });
    await new Promise((resolve) => {
      socket.read(
        () => {},
        () => resolve(undefined),
      );
      invocation.signal.addEventListener("abort", resolve);
    });
    if (!invocation.signal.aborted) invocation.terminal.out("The server has stopped.\n");
    return EXIT.ok;
  },
});

const serve = defineCommand({
  summary: "Be the server, in the foreground. Other commands do this by themselves",
  usage: "",
  example: "plz server serve",
  flags: {},
  async run({ globals, signal }) {
    const root = requireRoot(globals);
    const path = socketPath(root);
    const hint = "remove `/tmp/plzpex-server-$UID`, or go on without a server";
    if (path === undefined) throw new Failure("usage", "the server's folder is not this user's alone", { hint });
    const idleSeconds = Number(process.env.PLZ_SERVER_IDLE_SECONDS) || IDLE_SECONDS;
    await (await import("../serve.ts")).serveCheckout(root, path, 1000 * idleSeconds, signal);
    return EXIT.ok;
  },
});

export default defineCommand({
  summary: "Look at or stop the background server of this checkout",
  usage: "status|stop",
  description:
    "`build`, `test`, `cover`, `lint`, `typecheck`, `run` and `watch` start a server, which keeps\nthe graph between commands.",
  example: "plz server status",
  flags: {},
  subcommands: { status, stop, serve },
  async run({ positionals: [name] }) {
    const message = name === undefined ? "say what to do with the server" : `there is no command \`server ${name}\``;
    throw new Failure("usage", message, { hint: "use `plz server status` or `plz server stop`" });
  },
});
