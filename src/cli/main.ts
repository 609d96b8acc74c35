import { keepHeapSmall } from "../startup/heap-growth.ts";
import type { ReceiptKey } from "../startup/receipt.ts";
import { readCommandLine } from "./dispatch.ts";
import { report } from "./failures.ts";
import { abortOnSignals, dieBy } from "./signals.ts";
import { Terminal } from "./terminal.ts";

async function runCommandLine(
  args: readonly string[],
  receiptKey: ReceiptKey | undefined,
  signal: AbortSignal,
): Promise<number> {
  let terminal = new Terminal({ colour: false, nocolour: false });
  try {
    const request = await readCommandLine(args);
    if (request.kind === "print") {
      terminal[request.status === 0 ? "out" : "err"](request.text);
      return request.status;
    }
    const { globals, flags } = request.arguments;
    terminal = new Terminal(globals);
    const recorder =
      receiptKey && request.command.writesReceipts
        ? new (await import("../startup/receipt-recorder.ts")).ReceiptRecorder(receiptKey, {
            ...globals,
            ...flags,
          })
        : undefined;
    if (recorder) terminal.onPrint = (fd, text) => recorder.recordPrint(fd, text);
    return await request.command.run({ ...request.arguments, terminal, signal, recorder });
  } catch (error) {
    return signal.aborted ? 1 : report(error, terminal);
  }
}

export function main(args: readonly string[], receiptKey: ReceiptKey | undefined): void {
  const interrupted = abortOnSignals();
  keepHeapSmall();
  // Should the work ever stall with nothing left to wait for, Node exits by itself, and that must not look like success.
  process.exitCode = 1;
  runCommandLine(args, receiptKey, interrupted).then((status) =>
    interrupted.aborted ? dieBy(interrupted.reason) : process.exit(status),
  );
}
