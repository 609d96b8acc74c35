import { sortedLabels } from "../../query/dependencies.ts";
import { Failure } from "../../support/failure.ts";
import { didYouMean } from "../../support/suggest.ts";
import { plural } from "../../support/text.ts";
import { isTest } from "../../testing/action.ts";
import { type Code, hasRun, namesIn } from "../../testing/impact/lookup.ts";
import { lastRecordPath, readLastRecord } from "../../testing/impact/store.ts";
import { defineQuery, type Query } from "./define-query.ts";

/** `FILE::FUNCTION`, `FILE` or `FUNCTION`. pytest's `FILE::Class::method` will do too. */
function codeNamed(query: Query, word: string): Code {
  const [first = "", ...inside] = word.split("::");
  if (!/\/|\.py$/.test(first)) return { path: undefined, name: [first, ...inside].join(".") };
  const { graph, root } = query.session;
  const path = query.pathOf(first);
  if (graph.fs.kind(`${root}/${path}`) === "file") return { path, name: inside.join(".") || undefined };
  throw new Failure("usage", `there is no file \`${path}\``, { hint: "give its path from the root" });
}

export const whatran = defineQuery({
  summary: "Print the tests that ran a function, as `plz test --impacted` recorded them",
  usage: "[FILE::]FUNCTION... | FILE...",
  description:
    "A method is `Class.method`. A file alone stands for any use of it. Paths start at the repository's root.",
  example: "plz query whatran shop/prices.py::Basket.total",
  flags: {},
  async answer(query) {
    const { root, reporter } = query.session;
    if (query.args.length === 0)
      throw new Failure("usage", "this query needs a function", { hint: "name one such as `shop/prices.py::total`" });
    const wanted = query.args.map((word) => [word, codeNamed(query, word)] as const);
    const tests = (await query.targets({ testsOnly: true }, [])).filter(isTest);
    const recorded = tests.flatMap((target) => {
      const last =
        readLastRecord(root, lastRecordPath(target, false)) ?? readLastRecord(root, lastRecordPath(target, true));
      return last ? { label: target.label, record: last.record } : [];
    });
    const hint = "run `plz test --impacted`, which records each test that passes";
    if (recorded.length === 0) throw new Failure("usage", "no test has been recorded in this checkout", { hint });
    const complete = new Set(recorded.flatMap(({ label, record }) => (record.incomplete ? [] : label)));
    // Helpers and checks are labelled `manual` too, and nobody expects a record of them.
    const unknown = tests.filter(({ label, labels }) => !complete.has(label) && !labels.includes("manual")).length;
    if (unknown > 0)
      reporter.warn(new Failure("usage", `${plural(unknown, "test has", "tests have")} no complete record`, { hint }));
    return sortedLabels(
      wanted.flatMap(([word, code]) => {
        const labels = recorded.flatMap(({ label, record }) => (hasRun(record, code) ? label : []));
        if (labels.length > 0) return labels;
        const names = recorded.flatMap(({ record }) => namesIn(record, code.path));
        reporter.warn(
          new Failure("usage", `no recorded test ran \`${word}\``, { hint: didYouMean(code.name ?? "", names) }),
        );
        return [];
      }),
    );
  },
});
