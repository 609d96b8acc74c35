import { fstatSync } from "node:fs";

export function isTerminal(fd: number): boolean {
  try {
    // Loading `node:tty` costs a few milliseconds, which a pipe or a file need not pay.
    return fstatSync(fd).isCharacterDevice() && process.getBuiltinModule("node:tty").isatty(fd);
  } catch {
    return false;
  }
}
