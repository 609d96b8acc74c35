// The options of `python_image`. A new one needs a flag in build_defs/python_image.build_defs and in `IMAGE_FLAGS`.
// If it sets how the image runs, `imageSettings` passes it to assemble.ts.

import { LIST, TEXT, type ToolArguments } from "../support/arguments.ts";
import type { ImageSettings } from "./assemble.ts";
import { PROGRAM_DIR } from "./install-dirs.ts";

export const IMAGE_FLAGS = {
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
  to: LIST,
  copy: LIST,
  image: LIST,
  arg: LIST,
  env: LIST,
  user: TEXT,
  workdir: TEXT,
  port: LIST,
  label: LIST,
  tag: TEXT,
  repository: TEXT,
} as const;

export type ImageOptions = ToolArguments<typeof IMAGE_FLAGS> & { readonly out: string };

export function imageSettings({ flags }: ImageOptions, entryPoint: string): ImageSettings {
  const { arg: args, env, user, workdir = PROGRAM_DIR, port: ports, label } = flags;
  const labels = Object.fromEntries(label.map((each) => each.split(/=(.*)/s, 2)));
  return { entryPoint, args, env, user, workdir, ports, labels };
}
