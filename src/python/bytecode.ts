import { availableParallelism } from "node:os";
import { Failure, type Span } from "../support/failure.ts";
import { CompileWorker } from "./compile-worker.ts";
import type { Interpreter } from "./interpreter.ts";
import { minorVersion } from "./target-environment.ts";

export interface PythonSource {
  /** Becomes the code's `co_filename`, and names the file in errors. */
  readonly path: string;
  readonly bytes: Uint8Array;
}

interface Fault {
  readonly message: string;
  readonly line?: number | null;
  readonly column?: number | null;
  readonly endColumn?: number | null;
}

const MOST_WORKERS = Math.min(availableParallelism(), 16);
/** About as much source as compiles in the time that another worker takes to start. */
const BATCH_BYTES = 64 * 1024;
const FAULT_MARK = "!".charCodeAt(0);

const pools = new Map<string, CompileWorker[]>();

function leastBusyWorker({ executable, version, magic }: Interpreter): CompileWorker {
  // Workers outlive a command, and the same path may lead to another Python by then.
  const key = `${executable} ${version} ${magic}`;
  const pool = (pools.get(key) ?? []).filter((worker) => worker.alive).sort((a, b) => a.load - b.load);
  pools.set(key, pool);
  if (pool[0] && (pool[0].load === 0 || pool.length >= MOST_WORKERS)) return pool[0];
  const worker = new CompileWorker(executable);
  pool.push(worker);
  return worker;
}

function inBatches(sources: readonly PythonSource[]): PythonSource[][] {
  const batches: PythonSource[][] = [];
  let size = Infinity;
  for (const source of sources) {
    if (size >= BATCH_BYTES) {
      batches.push([]);
      size = 0;
    }
    batches.at(-1)?.push(source);
    size += source.bytes.length;
  }
  return batches;
}

function placeOf({ path, bytes }: PythonSource, { line, column, endColumn }: Fault): Span {
  const text = new TextDecoder().decode(bytes).replace(/\r\n?/g, "\n");
  const lines = text.split("\n");
  const index = Math.min(Math.max(line ?? 1, 1), lines.length) - 1;
  const lineStart = lines.slice(0, index).reduce((offset, earlier) => offset + earlier.length + 1, 0);
  const characters = [...(lines[index] ?? "")];
  const offsetOf = (nth: number): number => lineStart + characters.slice(0, Math.max(nth - 1, 0)).join("").length;
  const start = offsetOf(column ?? 1);
  return { file: { path, text }, start, end: Math.max(start + 1, offsetOf(endColumn ?? 0)) };
}

function syntaxFailure(interpreter: Interpreter, source: PythonSource, fault: Fault): Failure {
  const hint = source.bytes.includes(0)
    ? "Python cannot read UTF-16 or binary files: save it as UTF-8"
    : `correct it, or set \`interpreter\` if it is not written for Python ${minorVersion(interpreter)}`;
  return new Failure("build", fault.message, { span: placeOf(source, fault), hint });
}

/**
 * The whole `.pyc` file of each source, in order. They are of the unchecked hash-based kind, so hold no time, and are
 * the same whatever else was compiled. Throws a `Failure` at the first source with a syntax error.
 */
export async function compileSources(interpreter: Interpreter, sources: readonly PythonSource[]): Promise<Buffer[]> {
  const replies = inBatches(sources).map((batch) =>
    leastBusyWorker(interpreter).send(batch.flatMap(({ path, bytes }) => [Buffer.from(path), bytes])),
  );
  const results = (await Promise.all(replies)).flat();
  for (const [index, source] of sources.entries()) {
    const result = results[index];
    // Bytes 2 and 3 of a `.pyc` file are CR LF, which JSON text never has.
    if (result?.[0] === FAULT_MARK && result[2] !== 0x0d) {
      throw syntaxFailure(interpreter, source, JSON.parse(result.toString("utf8", 1)) as Fault);
    }
  }
  return results;
}
