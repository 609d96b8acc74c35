// The work of `python_distribution`.
import { mkdirSync, readdirSync, renameSync } from "node:fs";
import { basename, join } from "node:path";
import { extractArchive } from "../archive/extract.ts";
import { copyOut, hashedFile } from "../net/download-cache.ts";
import { builderFor, checkBuilt, newScratchDir, targetOf } from "../packages/client.ts";
import { runProgram } from "../python/subprocess.ts";
import { Failure } from "../support/failure.ts";
import { FrontEnd } from "./front-end.ts";
import { type ProjectBuild, requestFor, stageInputs } from "./project-build.ts";

/** Makes the staged tree a checkout of the same commit, which shares the real one's objects and cannot change them. */
async function withHistory({ context, inputs }: ProjectBuild, tree: string): Promise<string> {
  const git = async (cwd: string, args: string[], input = ""): Promise<string> => {
    const env = Object.fromEntries(Object.entries(context.env).filter(([name]) => !name.startsWith("GIT_")));
    const { status, stdout, stderr } = await runProgram(["git", ...args], { env, cwd, input, signal: context.signal });
    if (status === 0) return stdout;
    throw new Failure("build", `\`git ${args[0]}\` failed`, {
      output: stderr,
      hint: "correct that, or remove `needs_git`",
    });
  };
  const where = await git(context.cwd, ["rev-parse", "--show-toplevel", "HEAD", "--show-prefix"]);
  const [top = "", commit = "", prefix = ""] = where.split("\n");
  const clone = join(newScratchDir(context), "clone");
  await git(context.cwd, ["clone", "--quiet", "--shared", "--no-checkout", top, clone]);
  const root = join(clone, prefix, ".");
  mkdirSync(root, { recursive: true });
  for (const name of readdirSync(tree)) renameSync(join(tree, name), join(root, name));
  await git(clone, ["reset", "--quiet", commit]);
  // The files that were not staged must not count as deleted, or the version would say that the tree is dirty.
  const tracked = (await git(clone, ["ls-files", "-z"])).split("\0").filter(Boolean);
  const absent = tracked.filter((path) => !path.startsWith(prefix) || !inputs.has(path.slice(prefix.length)));
  await git(clone, ["update-index", "-z", "--assume-unchanged", "--stdin"], absent.map((path) => `${path}\0`).join(""));
  return root;
}

export async function buildDistribution(build: ProjectBuild, needsGit: boolean, out: string): Promise<void> {
  const { context } = build;
  const staged = stageInputs(build);
  const request = requestFor(build, needsGit ? await withHistory(build, staged) : staged);
  context.progress("building the source archive");
  const archive = await new FrontEnd(request).build("sdist");
  const unpacked = join(newScratchDir(context), "source");
  await extractArchive(archive, unpacked);
  context.progress("building the wheel");
  const wheel = await new FrontEnd({ ...request, dir: join(unpacked, readdirSync(unpacked)[0] ?? "") }).build("wheel");
  checkBuilt(hashedFile(wheel, basename(wheel)), (await builderFor(context)).python, targetOf(context));
  mkdirSync(out, { recursive: true });
  for (const path of [archive, wheel]) copyOut(path, join(out, basename(path)));
}
