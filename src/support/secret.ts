// Passwords and tokens. One that plz reads for itself is a `Secret`. One in a URL is part of the user's own text, such
// as a rule's command, so whatever stores or prints such text goes through the functions here.

/** Prints as stars however it is formatted, so that only a deliberate `reveal` can write it anywhere. */
export class Secret {
  readonly #value: string;

  constructor(value: string) {
    this.#value = value;
  }

  reveal(): string {
    return this.#value;
  }

  /** For an answer in which a server may have repeated it. */
  hideIn(text: string): string {
    return this.#value === "" ? text : text.replaceAll(this.#value, "(hidden)");
  }

  toString(): string {
    return "***";
  }

  toJSON(): string {
    return "***";
  }
}

/** A user's name with no password may itself be a token. In `ssh://git@host` the name is part of the address. */
const LOGIN = /(?<=(?<!ssh):\/\/)[^\s/"]+@/g;

export const hasLogin = (text: string): boolean => text.includes("@") && text.search(LOGIN) >= 0;

/** Takes the user name and password out of every URL in `text`. */
export const withoutLogins = (text: string): string => text.replace(LOGIN, "");

/** Shows that a URL has a login, but not what it is. */
export const hideLogins = (text: string): string => text.replace(LOGIN, "***@");

/** Keeps every offset, for text that a caret points into. */
export const starLogins = (text: string): string => text.replace(LOGIN, (login) => "@".padStart(login.length, "*"));
