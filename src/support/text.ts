import { isUtf8 } from "node:buffer";
import { Failure, outcomeOf, type SourceFile } from "./failure.ts";

/** By its byte-order mark, or by the zero byte that an ASCII first character has in UTF-16. */
function utf16Order(bytes: Buffer): "le" | "be" | undefined {
  const [first, second] = bytes;
  if (bytes.length < 2 || bytes.length % 2 !== 0) return undefined;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "be";
  return undefined;
}

/** The text with its byte-order mark and its own line ends. */
export function rawText(bytes: Buffer): string {
  const order = utf16Order(bytes);
  return (order === "be" ? Buffer.from(bytes).swap16() : bytes).toString(order ? "utf16le" : "utf8");
}

/** The inverse of `rawText`: encodes `text` as `original` is encoded. */
export function encodeRawLike(original: Buffer, text: string): Buffer {
  const order = utf16Order(original);
  const bytes = Buffer.from(text, order ? "utf16le" : "utf8");
  return order === "be" ? bytes.swap16() : bytes;
}

/** Like `decodeSource`, but bytes that are not text become U+FFFD. */
export function decodeLoosely(bytes: Buffer): string {
  return rawText(bytes)
    .replace(/^\uFEFF/, "")
    .replace(/\r\n?/g, "\n");
}

/** Decodes any text that users write: UTF-8 or UTF-16, with or without a byte-order mark, any line ends. */
export function decodeSource(path: string, bytes: Buffer): SourceFile {
  const file = { path, text: decodeLoosely(bytes) };
  if (!utf16Order(bytes) && !isUtf8(bytes)) {
    const start = file.text.indexOf("\uFFFD");
    throw new Failure("parse", "this character is not UTF-8, and the file does not say what it is", {
      span: { file, start, end: start + 1 },
      hint: "save the file as UTF-8",
    });
  }
  return file;
}

/** For Python, which may declare an encoding of its own, in which the names of modules are still ASCII. */
export function decodeLeniently(path: string, bytes: Buffer): SourceFile {
  const file = outcomeOf(() => decodeSource(path, bytes));
  return file instanceof Failure ? (file.details.span?.file ?? { path, text: "" }) : file;
}

/** Orders as UTF-8 bytes do, whatever the locale. JavaScript's own order differs above U+FFFF. */
export function compareText(a: string, b: string): number {
  const shorter = Math.min(a.length, b.length);
  for (let i = 0; i < shorter; i++) {
    if (a.charCodeAt(i) !== b.charCodeAt(i)) return (a.codePointAt(i) ?? 0) - (b.codePointAt(i) ?? 0);
  }
  return a.length - b.length;
}

/** `1 test`, `2 tests`. */
export function plural(count: number, noun: string, nouns = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : nouns}`;
}

/** The inverse of `decodeSource`: encodes `text` with the encoding, byte-order mark and line ends that `original` has. */
export function encodeLike(original: Buffer, text: string): Buffer {
  const raw = rawText(original);
  const lines = text.replaceAll("\n", /\r\n?|\n/.exec(raw)?.[0] ?? "\n");
  return encodeRawLike(original, raw.startsWith("\uFEFF") ? `\uFEFF${lines}` : lines);
}

/** Gives nothing if the text is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Splits `NAME=VALUE` at its first `=`. */
export function splitAssignment(assignment: string): [string, string] {
  const [name = "", ...value] = assignment.split("=");
  return [name, value.join("=")];
}
