import { Failure } from "../support/failure.ts";

/** The value of an `--env` flag. */
export function readVariable(text: string): [string, string] {
  const [, name, value = ""] = /^([^=:]+)[=:](.*)$/s.exec(text) ?? [];
  if (name === undefined)
    throw new Failure("usage", `\`--env\` needs NAME=VALUE, not \`${text}\``, {
      hint: "write it as in `--env MODE=fast`",
    });
  return [name, value];
}
