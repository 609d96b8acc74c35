import { type Action, REPO_ROOT } from "../action/action.ts";
import type { CacheHit } from "../cache/cache.ts";
import type { Blob } from "../cache/reapi/blobs.ts";
import { decodeResult } from "../cache/reapi/results.ts";
import type { ReapiServer } from "../cache/reapi/server.ts";
import { missOnFailure } from "../cache/shared-cache.ts";
import { badSetting } from "../config/bad-setting.ts";
import type { Config } from "../config/config.ts";
import type {
  ExecutorContext,
  RemoteExecutor,
  RemoteExit,
  RemoteRequest,
  RemoteRun,
  Supervision,
} from "../engine/exec/executor.ts";
import { OWN_PATH } from "../engine/plan/host-tools.ts";
import { compareText } from "../support/text.ts";
import { DAMAGED_INPUT, type EncodedAction, encodeAction, type Worker } from "./encode-action.ts";
import { execute } from "./execute-call.ts";
import { toolkit } from "./toolkit.ts";

const NOTHING: CacheHit = { result: { entries: [], stdout: "", stderr: "" }, fetch: async () => false };

class ReapiExecutor implements RemoteExecutor {
  readonly identity: string;
  readonly capacity: number;
  readonly #context: ExecutorContext;
  readonly #server: ReapiServer;
  readonly #platform: Worker["platform"];
  #worker: Worker | undefined;

  constructor(context: ExecutorContext, server: ReapiServer, platform: Worker["platform"]) {
    const { config } = context;
    this.#context = context;
    this.#server = server;
    this.#platform = platform;
    this.capacity = config.integer("Remote.NumExecutors");
    this.identity = JSON.stringify([
      server.instance,
      platform,
      config.text("Remote.Shell"),
      config.text("Remote.Node"),
    ]);
  }

  async canRun({ executionPolicy, programs }: Action): Promise<boolean> {
    // A program that was found inside the checkout is in no worker's image.
    const usesCheckout = programs.some((program) => program.path !== OWN_PATH && program.path.startsWith(REPO_ROOT));
    if (executionPolicy !== "anywhere" || usesCheckout) return false;
    return (await this.#server.service.use(() => this.#server.connect()))?.executes ?? false;
  }

  begin(request: RemoteRequest): RemoteRun {
    const { service } = this.#server;
    const { config } = this.#context;
    this.#worker ??= {
      shell: config.text("Remote.Shell"),
      platform: this.#platform,
      toolkit: toolkit(this.#context, config.text("Remote.Node")),
    };
    const worker = this.#worker;
    // The action is encoded again for each step, since thousands of actions may be waiting between the two.
    return {
      find: () => service.use(() => this.#find(encodeAction(request, worker), request)),
      execute: (supervision) => service.use(() => this.#execute(encodeAction(request, worker), request, supervision)),
    };
  }

  async #find({ action }: EncodedAction, { workDir }: RemoteRequest): Promise<CacheHit | undefined> {
    const server = this.#server;
    const found = await server.resultOf(action, workDir);
    const files = found?.result.entries.filter((entry) => entry.kind === "file") ?? [];
    return found && (await (await server.connect()).blobs.hasAll(files))
      ? missOnFailure(server.service, found)
      : undefined;
  }

  async #execute(
    { action, blobs: needed }: EncodedAction,
    request: RemoteRequest,
    { signal, print, progress }: Supervision,
  ): Promise<RemoteExit | undefined> {
    const server = this.#server;
    const { blobs } = await server.connect();
    const materialize = async ({ source }: Blob): Promise<void> => {
      if (typeof source === "string") await this.#context.lazyOutputs.materializePaths([source]);
    };
    const upload = async (): Promise<void> => {
      progress("uploading");
      await blobs.upload(needed, materialize);
      progress("remote");
    };
    const call = { action, timeoutMs: request.action.timeoutSeconds * 1000, signal, upload };
    const { result, timedOut } = await execute(server, call).catch((error) => {
      // We stopped the call, so the server has not failed.
      if (signal.aborted) return { result: undefined, timedOut: false };
      throw error;
    });
    if (!result && !timedOut) return undefined;
    const outputs = result
      ? missOnFailure(server.service, await decodeResult(blobs, result, request.workDir))
      : NOTHING;
    const { stdout, stderr } = outputs.result;
    if (stderr === DAMAGED_INPUT) return void server.service.damaged("an input");
    if (stdout !== "") print("stdout", stdout);
    if (stderr !== "") print("stderr", stderr);
    return {
      status: timedOut ? null : (result?.exitCode ?? null),
      signal: timedOut ? "SIGKILL" : null,
      timedOut,
      outputs,
    };
  }
}

function platformProperties(config: Config): Worker["platform"] {
  const properties = [...new Set(config.list("Remote.Platform"))].map((text) => {
    const [, name, value = ""] = /^([^=]+?)\s*=\s*(.*)$/s.exec(text) ?? [];
    if (name !== undefined) return { name, value };
    const hint = "write it as `NAME=VALUE`, such as `OSFamily=linux`";
    throw badSetting(config, "Remote.Platform", `\`${text}\` is not a property`, hint);
  });
  return properties.sort((a, b) => compareText(a.name, b.name) || compareText(a.value, b.value));
}

export function openReapiExecutor(context: ExecutorContext, server: ReapiServer): RemoteExecutor | undefined {
  const platform = platformProperties(context.config);
  return context.config.integer("Remote.NumExecutors") > 0 ? new ReapiExecutor(context, server, platform) : undefined;
}
