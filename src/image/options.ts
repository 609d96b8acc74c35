import { resolve } from "node:path";
import type { ToolCall } from "../action/tool.ts";
import { readArguments, required } from "../tools/tool-arguments.ts";

/** The pex and its data. */
export const PROGRAM_DIR = "/app";
/** What the pex would unpack. The same in every image, so that images with the same wheels share that layer. */
export const INSTALLATION_DIR = "/opt/pex";
/** The interpreter that a pex carries. */
export const PYTHON_DIR = "/opt/python";

const TEXT = { type: "string" } as const;
const TEXTS = { type: "string", multiple: true } as const;

const FLAGS = {
  out: TEXT,
  platform: TEXT,
  python: TEXT,
  reference: TEXT,
  from: TEXT,
  base: TEXT,
  files: TEXT,
  plan: TEXT,
  deps: TEXT,
  pex: TEXT,
  data: TEXT,
  to: TEXTS,
  copy: TEXTS,
  image: TEXTS,
  arg: TEXTS,
  env: TEXTS,
  user: TEXT,
  workdir: TEXT,
  port: TEXTS,
  label: TEXTS,
  tag: TEXT,
  repository: TEXT,
} as const;

type TextFlag = {
  [K in keyof typeof FLAGS]: (typeof FLAGS)[K] extends { multiple: true } ? never : K;
}[keyof typeof FLAGS];

/** The arguments of one step of `tool image`. */
export function readOptions(call: ToolCall, step: string, args: string[]) {
  const { values: flags, positionals } = readArguments(`image ${step}`, {
    args,
    options: FLAGS,
    allowPositionals: true,
  });
  const need = (flag: TextFlag): string => required(`image ${step}`, flag, flags[flag]);
  return {
    flags,
    positionals,
    need,
    get out(): string {
      return resolve(call.dir, need("out"));
    },
  };
}

export type ImageOptions = ReturnType<typeof readOptions>;
