import { hideLogins } from "../../support/secret.ts";
import { plural } from "../../support/text.ts";
import { defineCommand, EXIT } from "../command.ts";
import {
  checkCaches,
  checkPython,
  checkSandbox,
  checkServer,
  checkSharedCaches,
  type Place,
} from "../doctor/checkout.ts";
import { type Finding, findingOf, note, ok } from "../doctor/finding.ts";
import { checkInstallation } from "../doctor/machine.ts";
import { locateRoot, readConfig } from "../repository.ts";
import type { Terminal } from "../terminal.ts";

const CHECKS = [checkPython, checkCaches, checkSandbox, checkServer, checkSharedCaches];
const INDENT = " ".repeat("problem  ".length);

function show({ level, text, hint }: Finding, terminal: Terminal): void {
  const lines = [...text.split("\n"), ...(hint ? [`hint: ${hint}`] : [])];
  terminal.out(hideLogins(`${level.padEnd(INDENT.length)}${lines.join(`\n${INDENT}`)}\n`));
}

export default defineCommand({
  summary: "Check this machine and these settings, and say what to do about each problem",
  usage: "",
  description:
    "Checks Python, the caches, the sandbox, the server and any shared cache. It builds nothing,\n" +
    "and exits with 1 if it finds a problem.",
  example: "plz doctor",
  flags: {},
  yieldsToAlias: true,
  async run({ globals, terminal, signal }) {
    let problems = 0;
    const run = async (check: () => Finding[] | Promise<Finding[]>): Promise<void> => {
      const findings = await Promise.resolve()
        .then(check)
        .catch((error) => [findingOf(error)]);
      for (const finding of findings) show(finding, terminal);
      problems += findings.filter(({ level }) => level === "problem").length;
    };
    const places: Place[] = [];
    await run(checkInstallation);
    await run(() => {
      const root = locateRoot(globals);
      const { config, warnings } = readConfig(root ?? process.cwd(), globals);
      places.push({ root: root ?? process.cwd(), isRepository: root !== undefined, config, signal });
      const found = root
        ? ok(`The repository is at ${root}`)
        : note("This folder is in no repository", "run `plz init` at the top of your project");
      return [found, ...warnings.map((warning) => findingOf(warning, "note"))];
    });
    // Every other check depends on the settings.
    for (const place of places) for (const check of CHECKS) await run(() => check(place));
    terminal.err(problems > 0 ? `Found ${plural(problems, "problem")}\n` : "Found no problem\n");
    return problems > 0 ? EXIT.usage : EXIT.ok;
  },
});
