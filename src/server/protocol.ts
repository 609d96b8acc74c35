// What a client and a server say to each other. A frame is a byte for its kind, its size in four bytes, and its content.
// Different installations meet only in `Request.identity` and the answer `outdated`, so those must never change.
import type { Program, ProgramExit } from "../run/program.ts";
import type { WindowSize } from "../support/streams.ts";

export interface Request {
  readonly type: "command";
  /** Of the client's installation. */
  readonly identity: string;
  /** What the client's process would pass on to its children, and the server cannot take on. */
  readonly confinement: string;
  readonly args: readonly string[];
  readonly cwd: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly umask: number;
  readonly terminals: { readonly 1: boolean; readonly 2: boolean };
  readonly window: WindowSize | undefined;
}

export type ToServer =
  | Request
  | { readonly type: "status" | "stop" }
  | { readonly type: "signal"; readonly name: NodeJS.Signals }
  | { readonly type: "resized"; readonly window: WindowSize | undefined }
  /** A program of `plz watch --run` has ended, or could not start. It has no `exit` if it was told to stop. */
  | { readonly type: "ended"; readonly id: number; readonly exit?: ProgramExit | { readonly error: string } };

export interface Status {
  readonly pid: number;
  readonly uptimeSeconds: number;
  readonly commands: number;
  readonly memoryBytes: number;
  readonly watchedFolders: number;
  readonly polledPaths: number;
}

export type ToClient =
  /** `declined`: the client is to run the command itself. `outdated`: it is to start a server of its own version. */
  | { readonly type: "received" | "declined" | "outdated" }
  /** With `launch`, the client runs that program, and ends as it does. */
  | { readonly type: "exit"; readonly status: number; readonly launch?: Program | undefined }
  | { readonly type: "start"; readonly id: number; readonly program: Program }
  | { readonly type: "stop"; readonly id: number }
  | { readonly type: "status"; readonly status: Status };

/** The other kinds are the descriptors 1 and 2. */
const MESSAGE = 0;
const HEADER_BYTES = 5;

type Writer = { write(bytes: Uint8Array): unknown };

export function sendBytes(socket: Writer, kind: 0 | 1 | 2, data: string | Uint8Array): void {
  const content = typeof data === "string" ? Buffer.from(data) : data;
  const header = Buffer.allocUnsafe(HEADER_BYTES);
  header.writeUInt32LE(content.length, header.writeUInt8(kind));
  // One write is quicker than two, unless it takes a large copy.
  if (content.length < 65_536) socket.write(Buffer.concat([header, content]));
  else for (const part of [header, content]) socket.write(part);
}

export const send = (socket: Writer, message: ToServer | ToClient): void =>
  sendBytes(socket, MESSAGE, JSON.stringify(message));

/** Gives the function to call with each piece that arrives. Output is passed on as it comes, in pieces of any size. */
export function frameReader<M>(
  onMessage: (message: M) => void,
  onOutput: (fd: 1 | 2, bytes: Buffer) => void = () => {},
): (piece: Buffer) => void {
  let [header, parts, left]: [Buffer, Buffer[], number] = [Buffer.alloc(0), [], 0];
  return (piece) => {
    for (let at = 0; at < piece.length; ) {
      if (header.length < HEADER_BYTES) {
        const wanted = HEADER_BYTES - header.length;
        header = Buffer.concat([header, piece.subarray(at, at + wanted)]);
        at += wanted;
        if (header.length < HEADER_BYTES) return;
        left = header.readUInt32LE(1);
      }
      const [kind, content] = [header[0], piece.subarray(at, at + left)];
      at += content.length;
      left -= content.length;
      if (kind === MESSAGE) parts.push(content);
      else onOutput(kind === 1 ? 1 : 2, content);
      if (left > 0) return;
      header = header.subarray(0, 0);
      if (kind === MESSAGE) onMessage(JSON.parse(Buffer.concat(parts.splice(0)).toString()) as M);
    }
  };
}
