// Refuses contradictory or misplaced arguments before any work is done.

import { kindOf } from "../../fs/given-paths.ts";
import { Failure } from "../../support/failure.ts";
import type { Invocation } from "../command.ts";
import type { PEX_FLAGS, PexFlags } from "./flags.ts";

const REQUIREMENTS_FILE = /\.(txt|in)$/;

const HINTS_BY_FILE: readonly (readonly [RegExp, string])[] = [
  [/(^|\/)(pylock\.(.*\.)?toml|uv\.lock)$/, "give a lock as `--pylock`"],
  [/\.lock(\.json)?$/, "give a lock as `--lock`"],
  [/(^|\/)(pyproject\.toml|setup\.py)$/, "give its folder as `--project`, or one of its groups as `--group`"],
  [REQUIREMENTS_FILE, "put `-r` before a file of requirements"],
  [/\.py$/, "put `--exe` before the script to start"],
  [/\.pex$/, "`-o` names the file to write, and `plz pex inspect` looks inside one"],
];

function refuseFile(path: string, expected: string): void {
  const [, hint] = HINTS_BY_FILE.find(([pattern]) => pattern.test(path)) ?? [];
  if (!hint || kindOf(path) !== "file") return;
  throw new Failure("usage", `the file \`${path}\` is not ${expected}`, { hint });
}

const REPOSITORY_FLAGS = ["venv-repository", "pex-repository", "pre-resolved-dist", "lock", "pylock"] as const;

function checkScieFlags(flags: PexFlags): void {
  const refuse = (message: string, hint: string): never => {
    throw new Failure("usage", message, { hint });
  };
  if (flags.scie === undefined) {
    const stray = (["scie-python", "scie-only"] as const).find((name) => flags[name]);
    if (stray) refuse(`\`--${stray}\` is for a pex that carries its Python`, "add `--scie eager`");
    return;
  }
  if (flags.scie !== "eager") {
    refuse(`\`--scie\` cannot be \`${flags.scie}\``, "use `eager`: a pex can carry its Python, but not download it");
  }
  if (!flags["scie-python"]) {
    refuse(
      "`--scie eager` needs the Python to carry",
      "give its folder or archive as `--scie-python`; `uv python install 3.13 --install-dir DIR` fetches one",
    );
  }
  if (flags["output-file"] === undefined) refuse("`--scie` makes a file", "name it with `-o`");
}

export function validateCommandLine({ flags, positionals, rest }: Invocation<typeof PEX_FLAGS>): void {
  const [first, second] = REPOSITORY_FLAGS.filter((name) => flags[name]?.length);
  if (second)
    throw new Failure("usage", `\`--${first}\` and \`--${second}\` each replace the index`, { hint: "leave one out" });
  if (flags.pylock === undefined && flags["pylock-extra"].length + flags["pylock-group"].length > 0) {
    throw new Failure("usage", "`--pylock-extra` and `--pylock-group` choose from a lock", {
      hint: "add `--pylock FILE`",
    });
  }
  checkScieFlags(flags);
  // A file's name is often a valid requirement too, and would fetch whatever a stranger has published under it.
  for (const text of positionals) refuseFile(text, "a requirement");
  for (const path of flags.requirement) if (!REQUIREMENTS_FILE.test(path)) refuseFile(path, "a list of requirements");
  if (flags["output-file"] === "")
    throw new Failure("usage", "`-o` needs the name of a file", { hint: "write it as in `-o app.pex`" });
  if (flags["output-file"] !== undefined && rest.length > 0) {
    throw new Failure("usage", "with `-o` the pex is not run, so nothing can take the arguments after `--`", {
      hint: "store them in the pex with `--inject-args`, or leave out `-o`",
    });
  }
}
