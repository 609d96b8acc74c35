// The way in to all remote code, which is loaded only when a server is configured. Each protocol is loaded only if used.
import type { Cache } from "../cache/cache.ts";
import { Service } from "../cache/service.ts";
import { SharedCache } from "../cache/shared-cache.ts";
import type { Assembly } from "../engine/assemble.ts";
import type { ExecutionOptions } from "../engine/exec/action-execution.ts";
import type { RemoteExecutor } from "../engine/exec/executor.ts";
import { RemoteRunner } from "../engine/exec/remote-runner.ts";
import type { Failure } from "../support/failure.ts";
import { address, httpUrl, platform, readToken } from "./config.ts";

type Parts = Assembly["parts"];
type Common = { readonly signal: AbortSignal; warn(warning: Failure): void };

export interface Services {
  readonly caches: readonly Cache[];
  runner(options: ExecutionOptions): RemoteRunner | undefined;
}

const REMOTE_RETRIES = 4;

async function openHttp({ config, userEnv: env }: Parts, common: Common): Promise<Cache> {
  const url = httpUrl(config);
  const service = new Service({
    ...common,
    name: `the cache at \`${url.origin}${url.pathname}\``,
    hint: "check `[Cache] HttpUrl`; `-o cache.httpurl:` builds without it",
    timeoutMs: config.milliseconds("Cache.HttpTimeout"),
    retries: config.integer("Cache.HttpRetry"),
  });
  const { HttpStore } = await import("../cache/backends/http.ts");
  const store = new HttpStore(service, {
    url,
    env,
    requestsAtOnce: config.integer("Cache.HttpConcurrentRequestLimit"),
  });
  return new SharedCache(service, store, config.boolean("Cache.HttpWriteable") ? "[Cache] HttpWriteable" : undefined);
}

async function openApi(parts: Parts, common: Common): Promise<{ cache: Cache; executor: RemoteExecutor | undefined }> {
  const { config } = parts;
  const token = readToken(parts);
  const properties = platform(config);
  const options = {
    instance: config.text("Remote.Instance"),
    executor: address(parts, "Remote.URL", token),
    storage: config.text("Remote.CASURL") === "" ? undefined : address(parts, "Remote.CASURL", token),
  };
  const aboutTls = options.executor.secure ? ", and set `Secure = false` if the server has no TLS" : "";
  const service = new Service({
    ...common,
    name: `the remote service at \`${config.text("Remote.URL")}\``,
    hint: `check \`[Remote]\`${aboutTls}; \`-o remote.url:\` builds without it`,
    timeoutMs: config.milliseconds("Remote.Timeout"),
    retries: REMOTE_RETRIES,
    secret: token,
  });
  const { Server } = await import("./reapi/server.ts");
  const { ApiExecutor } = await import("./executor.ts");
  const server = new Server(service, options);
  return {
    cache: new SharedCache(service, server, config.boolean("Remote.Writeable") ? "[Remote] Writeable" : undefined),
    executor: config.integer("Remote.NumExecutors") > 0 ? new ApiExecutor(parts, server, properties) : undefined,
  };
}

export async function openServices(parts: Parts, signal: AbortSignal): Promise<Services> {
  const { config, emit } = parts;
  const common: Common = { signal, warn: (warning) => emit({ type: "warning", warning }) };
  const http = config.text("Cache.HttpUrl") === "" ? undefined : await openHttp(parts, common);
  const api = config.text("Remote.URL") === "" ? undefined : await openApi(parts, common);
  return {
    caches: [http, api?.cache].filter((cache) => cache !== undefined),
    runner: (options) => api?.executor && new RemoteRunner(options, api.executor),
  };
}
