// Locks are kept without credentials. These put them back just before a request, and take them out of its errors.

import { Failure } from "../support/failure.ts";
import type { Environment } from "../support/platform.ts";
import { Secret, withoutLogins } from "../support/secret.ts";

const WITH_USER = /https?:\/\/[^\s/"']+@[^\s"']+/g;
const VARIABLE = /\$\{([A-Z0-9_]+)\}/g;
/** A shorter value is no secret, and hiding it would garble the message. */
const SHORTEST_SECRET = 6;

function sharedLength(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

export class Credentials {
  readonly #logins: readonly { readonly url: string; readonly login: Secret }[];
  readonly #env: Environment;
  readonly #filledIn = new Set<string>();

  /** `texts` are files and settings in which URLs may stand with their passwords. */
  constructor(texts: readonly string[], env: Environment) {
    this.#logins = texts
      .flatMap((text) => text.match(WITH_USER) ?? [])
      .map((url) => ({ url: withoutLogins(url), login: new Secret(/\/\/([^/]+@)/.exec(url)?.[1] ?? "") }));
    this.#env = env;
  }

  /** Gives each URL in `text` the user and password of the nearest one on its server, and fills in `${NAME}`. */
  reveal(text: string): string {
    const revealed = text.replace(/(https?:\/\/)([^\s/@]+)(?=\/|\s|$)\S*/g, (url, scheme: string, host: string) => {
      const [nearest] = this.#logins
        .filter((known) => `${known.url}/`.startsWith(`${scheme}${host}/`))
        .sort((a, b) => sharedLength(b.url, url) - sharedLength(a.url, url));
      return nearest ? scheme + nearest.login.reveal() + url.slice(scheme.length) : url;
    });
    return revealed.replace(VARIABLE, (whole, name: string) => {
      this.#filledIn.add(name);
      return this.#env[name] ?? whole;
    });
  }

  conceal(failure: Failure): Failure {
    const hide = (text: string): string =>
      [...this.#filledIn].reduce((rest, name) => {
        const value = this.#env[name] ?? "";
        return value.length < SHORTEST_SECRET ? rest : rest.replaceAll(value, () => `\${${name}}`);
      }, withoutLogins(text));
    const { output, notes = [] } = failure.details;
    const unset = [...this.#filledIn].filter((name) => this.#env[name] === undefined);
    return new Failure(failure.kind, hide(failure.message), {
      ...failure.details,
      output: output && hide(output),
      notes: [
        ...notes.map((note) => ({ ...note, message: hide(note.message) })),
        ...unset.map((name) => ({ message: `the variable ${name} is not set` })),
      ],
    });
  }
}
