// Turns pins into wheels.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { ToolCall, ToolInput } from "../action/tool.ts";
import { digestFile } from "../fs/digest.ts";
import { readSourceIfPresent } from "../fs/read-write.ts";
import { withScratch } from "../fs/scratch.ts";
import { Credentials } from "../net/credentials.ts";
import { copyOut } from "../net/download-cache.ts";
import { fetchContextOf, type IndexFlags, namesIndex, type Pythons, rootOf } from "./index-flags.ts";
import { fetchLocked } from "./lock/fetch-wheels.ts";
import type { Pins, PipPins } from "./pins-file.ts";
import { fetchRequirements, intoDirectory, parsePipArguments } from "./pip-call.ts";

/** Rebuilds the declaring rule's call, in a directory of its own and with its patches as inputs. */
function replayed(call: ToolCall, { files, package: pkg }: PipPins, dir: string): ToolCall {
  const inputs = new Map<string, ToolInput>();
  for (const [path, content] of Object.entries(files)) {
    const realPath = join(dir, `.input-${inputs.size}`);
    writeFileSync(realPath, content, "base64");
    inputs.set(path, { realPath, executable: false, digest: () => digestFile(realPath) });
  }
  return { ...call, dir, env: { ...call.env, PKG: pkg, PKG_DIR: pkg || ".", TMP_DIR: dir }, inputs: () => inputs };
}

/** Pins hold no logins. They are found again in the settings, or in the BUILD file that declares the pins. */
function withLogins(call: ToolCall, { args, package: pkg }: PipPins, root: string): string[] {
  const paths = [join(pkg, "BUILD"), join(pkg, "BUILD.plz"), ".plzconfig.local", ".plzconfig"];
  const texts = paths.map((path) => readSourceIfPresent(join(root, path), path)?.text ?? "");
  const credentials = new Credentials([...call.args, ...texts], {});
  return args.map((arg) => (namesIndex(arg) ? credentials.reveal(arg) : arg));
}

export function fetchPins(call: ToolCall, flags: IndexFlags, pins: Pins, pythons: Pythons, dir: string): Promise<void> {
  const outFor = intoDirectory(dir);
  return withScratch(call.dir, async (scratch) => {
    if ("lock" in pins) {
      const wheels = await fetchLocked(pins.lock, pins.wish, fetchContextOf(call, flags, pythons, scratch));
      for (const { path, fileName } of wheels) copyOut(path, outFor(fileName));
    } else {
      const pipTool = flags["pip-tool"] ? [`--pip-tool=${flags["pip-tool"]}`] : [];
      const parsed = parsePipArguments([...pipTool, ...withLogins(call, pins, rootOf(call))]);
      await fetchRequirements(replayed(call, pins, scratch), parsed, pythons, outFor);
    }
  });
}
