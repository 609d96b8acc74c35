// gRPC calls as promises and iterators that fail with `ServiceError`.

import { Readable, type Writable } from "node:stream";
import { Client, status as Code, credentials, type ServiceError as GrpcError, Metadata } from "@grpc/grpc-js";
import { trustedAuthorities } from "../../net/connection.ts";
import type { Environment } from "../../support/platform.ts";
import type { Secret } from "../../support/secret.ts";
import { type Service, ServiceError, type ServiceFault } from "../service.ts";
import type { Message } from "./wire.ts";

interface Method<In, Out> {
  readonly path: string;
  readonly request: Pick<Message<In, unknown>, "encode">;
  readonly response: Pick<Message<never, Out>, "decode">;
}

export interface Address {
  /** `host:port` or `unix:PATH`. */
  readonly target: string;
  readonly secure: boolean;
  readonly token: Secret | undefined;
  readonly env: Environment;
}

const TROUBLES: Partial<Record<number, ServiceFault>> = {
  [Code.NOT_FOUND]: "missing",
  [Code.INVALID_ARGUMENT]: "rejected",
  [Code.FAILED_PRECONDITION]: "rejected",
  [Code.OUT_OF_RANGE]: "rejected",
  [Code.UNAUTHENTICATED]: "refused",
  [Code.PERMISSION_DENIED]: "refused",
  [Code.UNIMPLEMENTED]: "refused",
  [Code.CANCELLED]: "transient",
  [Code.UNKNOWN]: "transient",
  [Code.RESOURCE_EXHAUSTED]: "transient",
  [Code.ABORTED]: "transient",
  [Code.INTERNAL]: "transient",
  [Code.UNAVAILABLE]: "transient",
};

export class StatusError extends ServiceError {
  readonly status: Code;

  constructor(status: Code, details: string) {
    super(TROUBLES[status] ?? "fatal", `${Code[status] ?? status}: ${details.replace(/\.? Resolution note:.*/s, "")}`);
    this.status = status;
  }
}

const fromGrpc = ({ code, details }: GrpcError): StatusError => new StatusError(code, details);

const wire = <In, Out>({ path, request, response }: Method<In, Out>) =>
  [path, request.encode, response.decode] as const;

const CHANNEL_OPTIONS = {
  "grpc.max_receive_message_length": 256 * 1024 * 1024,
  "grpc.primary_user_agent": "plzpex",
  // Calls fail at once while the channel waits to reconnect, so it must not outwait our retries.
  "grpc.initial_reconnect_backoff_ms": 40,
  "grpc.max_reconnect_backoff_ms": 500,
  // Our own retries know which calls can resume, and the library's would hold a copy of every upload.
  "grpc.enable_retries": 0,
  "grpc.enable_channelz": 0,
  "grpc.service_config_disable_resolution": 1,
};

export class Channel {
  readonly #service: Service;
  readonly #client: Client;
  readonly #metadata = new Metadata();

  constructor(service: Service, { target, secure, token, env }: Address) {
    this.#service = service;
    const security = secure
      ? credentials.createFromSecureContext(trustedAuthorities(env))
      : credentials.createInsecure();
    this.#client = new Client(target, security, CHANNEL_OPTIONS);
    if (token) this.#metadata.set("authorization", `Bearer ${token.reveal()}`);
  }

  /** Tried again after a transient error. */
  call<In, Out>(method: Method<In, Out>, value: In, limitMs = this.#service.allowanceMs()): Promise<Out> {
    return this.#service.retrying(() => this.callOnce(method, value, limitMs));
  }

  callOnce<In, Out>(method: Method<In, Out>, value: In, limitMs: number): Promise<Out> {
    return this.#reply((done) =>
      this.#client.makeUnaryRequest(...wire(method), value, ...this.#callOptions(limitMs), done),
    );
  }

  /** A call that sends many messages. The server may answer before the last. */
  send<In, Out>(method: Method<In, Out>, values: AsyncIterable<In>, limitMs: number): Promise<Out> {
    const source = Readable.from(values, { highWaterMark: 1 });
    return this.#reply<Out>((done, fail) => {
      const call = this.#client.makeClientStreamRequest(...wire(method), ...this.#callOptions(limitMs), done);
      source.on("error", fail).pipe(call as Writable);
      return call;
    }).finally(() => source.destroy());
  }

  /** A call that receives many messages. */
  async *receive<In, Out>(
    method: Method<In, Out>,
    value: In,
    limitMs: number,
    signal?: AbortSignal,
  ): AsyncIterable<Out> {
    const signals = [this.#service.signal, ...(signal ? [signal] : [])];
    if (signals.some(({ aborted }) => aborted)) throw new StatusError(Code.CANCELLED, "it was stopped");
    const call = this.#client.makeServerStreamRequest(...wire(method), value, ...this.#callOptions(limitMs));
    const cancel = (): void => call.cancel();
    for (const each of signals) each.addEventListener("abort", cancel);
    try {
      yield* call.on("error", () => {});
    } catch (error) {
      throw fromGrpc(error as GrpcError);
    } finally {
      for (const each of signals) each.removeEventListener("abort", cancel);
      cancel();
    }
  }

  close(): void {
    this.#client.close();
  }

  /** The token and the deadline, which every kind of call takes. */
  #callOptions(limitMs: number) {
    return [this.#metadata, { deadline: Date.now() + Math.ceil(limitMs) }] as const;
  }

  #reply<Out>(
    start: (done: (error: GrpcError | null, reply?: Out) => void, fail: (error: unknown) => void) => { cancel(): void },
  ): Promise<Out> {
    const { signal } = this.#service;
    return new Promise((resolve, reject) => {
      const cancel = (): void => call.cancel();
      const call = start(
        (error, reply) => {
          signal.removeEventListener("abort", cancel);
          if (error) reject(fromGrpc(error));
          else resolve(reply as Out);
        },
        (error) => {
          reject(error);
          cancel();
        },
      );
      signal.addEventListener("abort", cancel);
    });
  }
}
