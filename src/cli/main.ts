import { keepHeapSmall } from "../startup/heap-growth.ts";
import { Failure } from "../support/failure.ts";
import { readCommandLine } from "./dispatch.ts";
import { report } from "./failures.ts";
import { ownStreams } from "./own-streams.ts";
import { abortOnSignals, dieBy } from "./signals.ts";
import { Terminal } from "./terminal.ts";

function checkServerVariable(value: string | undefined): void {
  if (!value || value === "on" || value === "off") return;
  throw new Failure("usage", `PLZ_SERVER is \`${value}\``, { hint: "set it to `on` or `off`, or unset it" });
}

async function runCommandLine(args: readonly string[], signal: AbortSignal): Promise<number> {
  let terminal = new Terminal({ colour: false, nocolour: false }, ownStreams);
  try {
    checkServerVariable(process.env.PLZ_SERVER);
    const request = await readCommandLine(args);
    if (request.kind === "print") {
      terminal[request.status === 0 ? "out" : "err"](request.text);
      return request.status;
    }
    terminal = new Terminal(request.arguments.globals, ownStreams);
    return await request.command.run({ ...request.arguments, terminal, signal });
  } catch (error) {
    return signal.aborted ? 1 : report(error, terminal);
  }
}

export function main(args: readonly string[]): void {
  const interrupted = abortOnSignals();
  keepHeapSmall();
  // Should the work ever stall with nothing left to wait for, Node exits by itself, and that must not look like success.
  process.exitCode = 1;
  runCommandLine(args, interrupted).then((status) =>
    interrupted.aborted ? dieBy(interrupted.reason) : process.exit(status),
  );
}
