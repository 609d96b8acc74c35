// Recognises a command that is exactly one call of a built-in tool, and splits it into words as bash would.
// Whenever bash might do anything more, the answer is "no" and bash gets the command.

type Env = Readonly<Record<string, string>>;

const VARIABLE = String.raw`\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})`;
const PIECE = new RegExp(
  [
    String.raw`(?<blank>[ \t]+)`,
    String.raw`(?<plain>[\w@%+=:,./\-\u0080-\uffff][\w@%+=:,./#\-\u0080-\uffff]*)`,
    "'(?<single>[^']*)'",
    String.raw`"(?<double>(?:[^"\\]|\\[^])*)"`,
    String.raw`\\(?<escaped>[^])`,
    `(?<variable>${VARIABLE})`,
  ].join("|"),
  "y",
);
const IN_DOUBLE_QUOTES = new RegExp(String.raw`\\([$"\\\n\x60])|${VARIABLE}|[$\x60]`, "g");
const GLOB_CHARACTER = /[*?[\\]/;

function lookUp(env: Env, name: string | undefined): string | undefined {
  return name !== undefined && Object.hasOwn(env, name) ? env[name] : undefined;
}

function expandDoubleQuoted(text: string, env: Env): string | undefined {
  let understood = true;
  const expanded = text.replace(IN_DOUBLE_QUOTES, (_, escaped?: string, bare?: string, braced?: string) => {
    if (escaped !== undefined) return escaped === "\n" ? "" : escaped;
    const value = lookUp(env, bare ?? braced);
    understood &&= value !== undefined;
    return value ?? "";
  });
  return understood ? expanded : undefined;
}

/** The words of a simple command: plain text, quotes and variables that `env` defines. */
export function splitWords(command: string, env: Env): string[] | undefined {
  const words: string[] = [];
  let word: string | undefined;
  const append = (text: string): void => {
    word = (word ?? "") + text;
  };
  const endWord = (): void => {
    if (word !== undefined) words.push(word);
    word = undefined;
  };
  for (let at = 0; at < command.length; at = PIECE.lastIndex) {
    PIECE.lastIndex = at;
    const piece = PIECE.exec(command)?.groups;
    if (!piece) return undefined;
    if (piece.blank) endWord();
    else if (piece.variable) {
      const value = lookUp(env, piece.variable.replace(/[${}]/g, ""));
      if (value === undefined || GLOB_CHARACTER.test(value)) return undefined;
      for (const [index, field] of value.split(/[ \t\n]+/).entries()) {
        if (index > 0) endWord();
        if (field !== "") append(field);
      }
    } else if (piece.escaped !== "\n") {
      const text = piece.plain ?? piece.single ?? piece.escaped ?? expandDoubleQuoted(piece.double ?? "", env);
      if (text === undefined) return undefined;
      append(text);
    }
  }
  endWord();
  return words;
}

export interface BuiltInCall {
  readonly name: string;
  readonly args: readonly string[];
}

/** `launcher` is the absolute path that the program name `plzpex` resolved to. */
export function parseBuiltInCall(command: string, env: Env, launcher: string): BuiltInCall | undefined {
  const [program, verb, name, ...args] = splitWords(command, env) ?? [];
  return program === launcher && verb === "tool" && name !== undefined ? { name, args } : undefined;
}
