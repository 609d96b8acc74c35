// Leaves that no event tells about, such as a variable or what git says. Each is asked again before every command.
import { getOrAdd } from "../support/collections.ts";
import { Failure, outcomeOf } from "../support/failure.ts";
import type { Environment } from "../support/platform.ts";
import { isTracking, Node } from "./node.ts";

type Answer = string | undefined | Failure;

interface Probe {
  readonly node: Node;
  readonly answer: Answer;
  ask(): string | undefined;
}

const isSame = (a: Answer, b: Answer): boolean =>
  a instanceof Failure && b instanceof Failure ? a.details.output === b.details.output : a === b;

export class Probes {
  readonly #known = new Map<string, Probe>();

  /** The process's variables. Reading one by its name makes the reader depend on it. */
  readonly env: Environment = new Proxy(
    {},
    { get: (_, name) => (typeof name === "string" ? this.read(`$${name}`, () => process.env[name]) : undefined) },
  );

  read<T extends string | undefined>(key: string, ask: () => T): T {
    if (!isTracking()) return ask();
    const probe = getOrAdd(this.#known, key, () => ({ node: new Node(() => {}), answer: outcomeOf(ask), ask }));
    probe.node.read();
    if (probe.answer instanceof Failure) throw probe.answer;
    return probe.answer as T;
  }

  refresh(): void {
    for (const [key, { node, answer, ask }] of this.#known) {
      if (node.hasReaders && isSame(answer, outcomeOf(ask))) continue;
      node.supersede();
      this.#known.delete(key);
    }
  }
}
