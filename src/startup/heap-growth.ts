// V8 lets the heap grow to four times what is alive before it collects, and linking makes a lot of garbage.

/** A changed flag makes Node compile its own modules afresh, which a short run would notice. */
const SHORT_RUN_MS = 1000;
const GROWTH_PERCENT = 60;

function setGrowth(percent: number): void {
  process.getBuiltinModule("node:v8").setFlagsFromString(`--heap-growing-percent=${percent}`);
}

export function keepHeapSmall(): void {
  setTimeout(() => {
    setGrowth(GROWTH_PERCENT);
    // Compiled code is saved at exit, and the next run accepts it only if the flags were the default ones.
    process.prependListener("exit", () => setGrowth(0));
  }, SHORT_RUN_MS).unref();
}
