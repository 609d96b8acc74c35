import { readCommandLine } from "./dispatch.ts";
import { report } from "./failures.ts";
import { abortOnSignals, dieBy } from "./signals.ts";
import { Terminal } from "./terminal.ts";

async function main(args: readonly string[], signal: AbortSignal): Promise<number> {
  let terminal = new Terminal({ colour: false, nocolour: false });
  try {
    const request = await readCommandLine(args);
    if (request.kind === "print") {
      terminal[request.status === 0 ? "out" : "err"](request.text);
      return request.status;
    }
    terminal = new Terminal(request.arguments.globals);
    return await request.command.run({ ...request.arguments, terminal, signal });
  } catch (error) {
    return signal.aborted ? 1 : report(error, terminal);
  }
}

const interrupted = abortOnSignals();
// Should the work ever stall with nothing left to wait for, Node exits by itself, and that must not look like success.
process.exitCode = 1;
main(process.argv.slice(2), interrupted).then((status) =>
  interrupted.aborted ? dieBy(interrupted.reason) : process.exit(status),
);
