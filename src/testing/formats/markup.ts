// Writes XML and HTML that is well-formed whatever the text holds.

export type Attributes = Readonly<Record<string, string | number | undefined>>;

const ENTITIES: Readonly<Record<string, string>> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "\t": "&#9;",
  "\n": "&#10;",
  "\r": "&#13;",
};
// Each also matches what XML 1.0 cannot hold even as a reference: control characters and lone surrogates.
const IN_TEXT = /[&<>]|[^\t\n -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;
const IN_ATTRIBUTE = /[&<>"]|[^ -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

export function escaped(text: string, special = IN_TEXT): string {
  return text.replace(special, (character) => {
    const hex = character.charCodeAt(0).toString(16);
    return ENTITIES[character] ?? (hex.length > 2 ? `\\u${hex}` : `\\x${hex.padStart(2, "0")}`);
  });
}

export function element(name: string, attributes: Attributes, content = ""): string {
  let start = `<${name}`;
  for (const key in attributes) {
    const value = attributes[key];
    if (value !== undefined) start += ` ${key}="${typeof value === "number" ? value : escaped(value, IN_ATTRIBUTE)}"`;
  }
  return content === "" ? `${start}/>\n` : `${start}>${content}</${name}>\n`;
}
