// The steps that gather, archive and push finished images.

import type { ToolCall } from "../action/tool.ts";
import { Failure } from "../support/failure.ts";
import { gatherImages, writeLoadable } from "./assemble.ts";
import { LayoutWriter, onlyEntry } from "./layout.ts";
import { TAG_ANNOTATION } from "./oci.ts";
import type { ImageOptions } from "./options.ts";
import { parseReference } from "./reference.ts";
import { Upload } from "./registry.ts";
import { RegistrySession } from "./registry-session.ts";
import { layoutIn } from "./step-output.ts";

export async function gather(call: ToolCall, options: ImageOptions): Promise<void> {
  const out = new LayoutWriter(options.out);
  const layouts = options.flags.image.map((dir) => layoutIn(call, dir));
  out.finish(await gatherImages(out, layouts), options.required("tag"));
}

export function tar(call: ToolCall, options: ImageOptions): Promise<void> {
  return writeLoadable(options.out, layoutIn(call, options.required("from")), options.required("repository"));
}

const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(2)} MB`;

/** Prints each reference with its digest, for a deployment script to read. */
export async function push(call: ToolCall, options: ImageOptions): Promise<void> {
  const layout = layoutIn(call, options.required("from"));
  const image = onlyEntry(layout);
  const references = options.operands.map(parseReference);
  if (references.length === 0 || references.some(({ digest }) => digest)) {
    throw new Failure("usage", "say where to push the image, with a tag and no digest", {
      hint: "give it after `--`, as in `plz run //app:image_push -- REGISTRY/REPOSITORY:TAG`",
    });
  }
  for (const reference of references) {
    const session = new RegistrySession(reference, "pull,push", { ...call, env: call.userEnv });
    const [upload, tag] = [
      new Upload(session, layout),
      reference.tag ?? image.annotations?.[TAG_ANNOTATION] ?? "latest",
    ];
    await upload.pushManifest(image, tag);
    call.stderr(`Sent ${megabytes(upload.sent)}; ${megabytes(upload.skipped)} was there already\n`);
    call.stdout(`${session.name}:${tag}@${image.digest}\n`);
  }
}
