// Runs the commands of a server's clients.
import { writeFileSync } from "node:fs";
import type { Client } from "../server/connection.ts";
import { serve } from "../server/server.ts";
import { Failure, unlessSystemError } from "../support/failure.ts";
import { Checkout } from "./checkout.ts";
import { EXIT } from "./command.ts";
import { type Request, readCommandLine } from "./dispatch.ts";
import { isExpected, report } from "./failures.ts";
import { locateRoot } from "./repository.ts";
import { Terminal } from "./terminal.ts";

/** Standard input, and paths such as `/dev/stdout` and the shell's `<(command)`, mean something only in the client. */
const CLIENTS_OWN = /^-$|(^|=)\/(dev\/(std|fd\/|tty)|proc\/self\/)/;

/** Nothing for a command line that the client must run, which covers help and every mistake in it. */
async function servedRequest(args: readonly string[], root: string): Promise<(Request & { kind: "run" }) | undefined> {
  try {
    const request = await readCommandLine(args);
    if (request.kind !== "run" || !request.command.isServed?.(request.arguments.flags)) return undefined;
    const own = args.slice(0, args.length - request.arguments.rest.length);
    const needsClient = own.some((arg) => CLIENTS_OWN.test(arg)) || request.arguments.rest.includes("-");
    return !needsClient && locateRoot(request.arguments.globals) === root ? request : undefined;
  } catch (error) {
    if (error instanceof Failure) return undefined;
    throw error;
  }
}

async function runFor(client: Client, checkout: Checkout): Promise<number | undefined> {
  const request = await servedRequest(client.args, checkout.root);
  if (!request) return undefined;
  const { signal, streams } = client;
  const terminal = new Terminal(request.arguments.globals, streams);
  try {
    return await request.command.run({ ...request.arguments, terminal, signal, checkout, client });
  } catch (error) {
    if (signal.aborted) return EXIT.usage;
    if (!isExpected(error)) throw error;
    return report(error, terminal);
  }
}

/** `path` is the socket's. Beside it, a server that meets a bug leaves the stack trace. */
export async function serveCheckout(root: string, path: string, idleMs: number, signal: AbortSignal): Promise<void> {
  const checkout = new Checkout(root);
  const log = (bug: unknown): void =>
    unlessSystemError(() => writeFileSync(`${path}.log`, `${bug instanceof Error ? bug.stack : bug}\n`));
  process.on("uncaughtExceptionMonitor", log);
  const run = (client: Client) => client.inTurn(() => runFor(client, checkout));
  await serve({ root, path, idleMs, signal, run, counts: () => checkout.files.counts }).catch(log);
  await checkout.close();
}
