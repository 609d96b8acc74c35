// The steps that do not depend on the program: the base, and the files on top of it.

import { existsSync, statSync } from "node:fs";
import { join, posix } from "node:path";
import type { ToolCall } from "../action/tool.ts";
import { inputPath, pathsIn, walk } from "../action/tool-inputs.ts";
import { extractArchive } from "../archive/extract.ts";
import { type Member, memberOnDisk, membersBelow } from "../archive/member.ts";
import { withScratch } from "../fs/scratch.ts";
import { OUTPUT_SUFFIX } from "../python/output-names.ts";
import { Failure } from "../support/failure.ts";
import { type Platform, parsePlatform } from "../support/platform.ts";
import { type Base, emptyBase, importBase, importLocalBase } from "./base.ts";
import { isWhiteout } from "./file-tree.ts";
import { PROGRAM_DIR } from "./install-dirs.ts";
import { placeMembers, writeLayer } from "./layer.ts";
import { LayoutReader, LayoutWriter } from "./layout.ts";
import { digestOf, parseManifest } from "./oci.ts";
import type { ImageOptions } from "./options.ts";
import { parseReference } from "./reference.ts";
import { fetchManifest, registrySource } from "./registry.ts";
import { RegistrySession } from "./registry-session.ts";
import { layoutIn, readStepOutput, writeStepOutput } from "./step-output.ts";

async function pull(call: ToolCall, text: string, platform: Platform, out: LayoutWriter): Promise<Base> {
  const reference = parseReference(text);
  const session = new RegistrySession(reference, "pull", { ...call, env: call.userEnv });
  if (reference.digest === undefined) {
    const current = await fetchManifest(session, reference.tag ?? "latest").then(digestOf, () => "sha256:DIGEST");
    throw new Failure("build", `the base \`${text}\` is not pinned, so it could change from one build to the next`, {
      hint: `write \`${text}@${current}\``,
    });
  }
  const source = registrySource(session);
  return importBase(source, parseManifest(await source.manifest(reference.digest), text), platform, out);
}

function fromInput(call: ToolCall, path: string, platform: Platform, out: LayoutWriter): Promise<Base> {
  const file = inputPath(call, path);
  if (!existsSync(file) || statSync(file).isDirectory()) return importLocalBase(layoutIn(call, path), platform, out);
  return withScratch(call.dir, async (scratch) => {
    await extractArchive(file, scratch, { shownAs: path, signal: call.signal });
    return importLocalBase(new LayoutReader(path, (member) => join(scratch, member)), platform, out);
  });
}

export async function base(call: ToolCall, options: ImageOptions): Promise<void> {
  const [platform, out] = [parsePlatform(options.required("platform")), new LayoutWriter(options.out)];
  const { reference, from } = options.flags;
  if (reference) writeStepOutput(out.dir, await pull(call, reference, platform, out));
  else writeStepOutput(out.dir, from ? await fromInput(call, from, platform, out) : emptyBase(platform));
}

/** As `cp` does: one source takes the name `destination`, unless that ends in a slash. */
function copiedTo(call: ToolCall, destination: string, list: string): Member[] {
  const sources = pathsIn(call, list);
  const isInto = destination.endsWith("/") || sources.length > 1;
  return sources.flatMap((source) => {
    const top = isInto ? posix.join(destination, posix.basename(source)) : destination;
    return walk(call, source).map(({ path, realPath, kind }) => {
      const name = top + path.slice(source.length);
      return kind === "directory" ? { name, kind } : memberOnDisk(name, realPath);
    });
  });
}

export async function files(call: ToolCall, options: ImageOptions): Promise<void> {
  const { tree, config } = readStepOutput<"tree" | "config">(call, options.required("base"));
  const { data, to, copy } = options.flags;
  const out = new LayoutWriter(options.out);
  await withScratch(call.dir, async (scratch) => {
    // A binary with no data provides no archive, so the input is the binary itself.
    if (data?.endsWith(OUTPUT_SUFFIX.data)) await extractArchive(inputPath(call, data), scratch, { shownAs: data });
    const extra = to.flatMap((destination, i) => copiedTo(call, destination, copy[i] ?? ""));
    const members = placeMembers([...membersBelow(scratch, `${PROGRAM_DIR}/`), ...extra], tree);
    const whiteout = members.find(({ name }) => isWhiteout(name));
    if (whiteout) {
      throw new Failure("build", `\`/${whiteout.name}\` cannot be in an image, where \`.wh.\` marks a deletion`, {
        hint: "rename it",
      });
    }
    const layers = members.length > 0 ? [await writeLayer(out, members, "data and files")] : [];
    await tree.apply(members);
    writeStepOutput(out.dir, { config, tree, layers });
  });
}
