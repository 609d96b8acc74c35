// The logins that `docker login` and `podman login` leave, in their files or with a helper program.
import { join } from "node:path";
import { isWithin } from "../fs/paths.ts";
import { readSourceIfPresent } from "../fs/read-write.ts";
import { runProgram } from "../python/subprocess.ts";
import { Failure } from "../support/failure.ts";
import type { Environment } from "../support/platform.ts";
import { Secret } from "../support/secret.ts";
import { parseJson } from "../support/text.ts";
import { HUB, type Reference } from "./reference.ts";

export type Credentials =
  | { readonly kind: "password"; readonly user: string; readonly password: Secret }
  /** To be exchanged for an access token. */
  | { readonly kind: "refresh-token"; readonly token: Secret }
  | { readonly kind: "access-token"; readonly token: Secret };

interface StoredLogin {
  readonly auth?: string;
  readonly username?: string;
  readonly password?: string;
  readonly identitytoken?: string;
  readonly registrytoken?: string;
}

interface LoginFile {
  readonly auths?: Readonly<Record<string, StoredLogin | null>>;
  readonly credHelpers?: Readonly<Record<string, string>>;
  readonly credsStore?: string;
}

/** A helper gives this as the user when the secret is a refresh token. */
const TOKEN_USER = "<token>";

/** JSON's own messages quote the text, which here holds secrets. */
function parseQuietly<T>(text: string, origin: string): T {
  const parsed = parseJson(text.trim() || "{}");
  if (parsed !== undefined) return (parsed ?? {}) as T;
  throw new Failure("config", `${origin} is not valid JSON`, { hint: "correct it, or log in again" });
}

async function askHelper(helper: string, server: string, env: Environment): Promise<Credentials | undefined> {
  const program = `docker-credential-${helper}`;
  const { status, stdout, stderr } = await runProgram([program, "get"], { env, input: server });
  if (status !== 0) {
    if (/credentials not found/i.test(stdout + stderr)) return undefined;
    throw new Failure(
      "config",
      `the credential helper \`${program}\` ${status === 127 ? "is not on `PATH`" : "failed"}`,
      {
        output: status === 127 ? undefined : stderr || stdout,
        hint: "install it or log in again, or remove it from Docker's `config.json`",
      },
    );
  }
  const { Username: user = "", Secret: secret } = parseQuietly<{ Username?: string; Secret?: string }>(
    stdout,
    `the answer of \`${program}\``,
  );
  if (!secret) return undefined;
  const token = new Secret(secret);
  return user === TOKEN_USER ? { kind: "refresh-token", token } : { kind: "password", user, password: token };
}

function fromLogin({ auth, username, password, identitytoken, registrytoken }: StoredLogin): Credentials | undefined {
  if (registrytoken) return { kind: "access-token", token: new Secret(registrytoken) };
  if (identitytoken) return { kind: "refresh-token", token: new Secret(identitytoken) };
  const [user, ...rest] = auth ? Buffer.from(auth, "base64").toString().split(":") : [username, password];
  return user ? { kind: "password", user, password: new Secret(rest.join(":")) } : undefined;
}

/** A key is a registry, a URL of one as Docker once wrote it, or a namespace in one as podman may write. */
function scopeOf(key: string): string {
  const [, host = "", path = ""] = /^(?:https?:\/\/)?([^/]*)(.*?)\/*$/s.exec(key) ?? [];
  const registry = [HUB.api, `index.${HUB.name}`].includes(host) ? HUB.name : host;
  return key.includes("://") || /^\/v[12]$/.test(path) ? registry : registry + path;
}

async function inFile(
  path: string,
  { registry, repository }: Reference,
  env: Environment,
): Promise<Credentials | undefined> {
  const file = readSourceIfPresent(path);
  if (!file) return undefined;
  const { auths, credHelpers, credsStore } = parseQuietly<LoginFile>(file.text, `\`${path}\``);
  const server = registry === HUB.name ? HUB.credentials : registry;
  const helper = credHelpers?.[server] ?? credHelpers?.[registry] ?? credsStore;
  const kept = helper ? await askHelper(helper, server, env) : undefined;
  const [, login] =
    Object.entries(auths ?? {})
      .filter(([key]) => isWithin(`${registry}/${repository}`, scopeOf(key) || "/"))
      .sort(([a], [b]) => scopeOf(b).length - scopeOf(a).length)[0] ?? [];
  return kept ?? fromLogin(login ?? {});
}

export async function credentialsFor(reference: Reference, env: Environment): Promise<Credentials | undefined> {
  const docker = env.DOCKER_CONFIG || (env.HOME && join(env.HOME, ".docker"));
  const settings = env.XDG_CONFIG_HOME || (env.HOME && join(env.HOME, ".config"));
  const paths = [
    env.REGISTRY_AUTH_FILE,
    docker && join(docker, "config.json"),
    env.XDG_RUNTIME_DIR && join(env.XDG_RUNTIME_DIR, "containers", "auth.json"),
    settings && join(settings, "containers", "auth.json"),
  ];
  for (const path of paths) {
    const found = path ? await inFile(path, reference, env) : undefined;
    if (found) return found;
  }
  return undefined;
}
