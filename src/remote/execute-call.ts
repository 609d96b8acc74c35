// Has a server run an action, and follows it to its end through broken streams and lost inputs.
import { status as Code } from "@grpc/grpc-js";
import { StatusError } from "../cache/reapi/channel.ts";
import {
  type ActionResult,
  CancelOperation,
  Execute,
  ExecuteResponse,
  WaitExecution,
} from "../cache/reapi/messages.ts";
import type { ReapiServer } from "../cache/reapi/server.ts";
import type { Decoded } from "../cache/reapi/wire.ts";
import type { BlobDigest } from "../cache/receive-blob.ts";
import { isServiceFault, ServiceError } from "../cache/service.ts";

interface ExecuteRequest {
  readonly action: BlobDigest;
  /** Zero for no limit. */
  readonly timeoutMs: number;
  readonly signal: AbortSignal;
  /** Sends what the server lacks of the action and its inputs. */
  upload(): Promise<void>;
}

export interface Outcome {
  readonly result: Decoded<typeof ActionResult> | undefined;
  readonly timedOut: boolean;
}

const CANCEL_WAIT_MS = 500;
const MOST_STARTS = 3;

/** Throws `missing` if the server forgets the operation. */
async function follow(server: ReapiServer, { action, timeoutMs, signal }: ExecuteRequest): Promise<Outcome> {
  const { executor, service, instance } = server;
  const limitMs = timeoutMs > 0 ? timeoutMs + service.allowanceMs() : Infinity;
  let name = "";
  let heard = 0;
  const listen = async (): Promise<Outcome> => {
    signal.throwIfAborted();
    const heardBefore = heard;
    // We have looked in its cache already, and a failure that it may keep there must not be given again.
    const updates = name
      ? executor.receive(WaitExecution, { name }, limitMs, signal)
      : executor.receive(Execute, { instance, action, skipCacheLookup: true }, limitMs, signal);
    try {
      for await (const operation of updates) {
        name = operation.name;
        heard = heardBefore + 1;
        if (!operation.done) continue;
        name = "";
        heard = 0;
        const { result, status = operation.error } = ExecuteResponse.decode(
          operation.response?.value ?? new Uint8Array(),
        );
        const timedOut = status?.code === Code.DEADLINE_EXCEEDED;
        if (timedOut || (!status?.code && result)) return { result, timedOut };
        throw new StatusError(status?.code || Code.INTERNAL, status?.message ?? "it gave no result");
      }
    } catch (error) {
      // A long queue is no fault, so long as the server still answers.
      const queued = error instanceof StatusError && error.status === Code.DEADLINE_EXCEEDED && heard > heardBefore;
      if (!queued) throw error;
    }
    throw new ServiceError("transient", "it stopped reporting on an action");
  };
  try {
    return await service.retrying(listen, () => heard);
  } finally {
    if (name && signal.aborted) await executor.callOnce(CancelOperation, { name }, CANCEL_WAIT_MS).catch(() => {});
  }
}

export async function execute(server: ReapiServer, call: ExecuteRequest): Promise<Outcome> {
  for (let starts = 1; ; starts++) {
    await call.upload();
    try {
      return await follow(server, call);
    } catch (error) {
      const lostInputs = error instanceof StatusError && error.status === Code.FAILED_PRECONDITION;
      const cannotResume = error instanceof StatusError && error.status === Code.UNIMPLEMENTED;
      if (starts === MOST_STARTS || !(lostInputs || cannotResume || isServiceFault(error, "missing"))) throw error;
      (await server.connect()).blobs.forgetUploads();
    }
  }
}
