// A client's end of a server's socket.
import { writeAll } from "../support/streams.ts";

export interface Connection {
  write(bytes: Uint8Array): void;
  /** `onEnd` is called once, when the server has gone. */
  read(onPiece: (piece: Buffer) => void, onEnd: () => void): void;
  close(): void;
}

interface PipeBinding {
  Pipe: new (
    type: number,
  ) => {
    readonly fd: number;
    onread(piece: ArrayBuffer | undefined): void;
    connect(request: object, path: string): number;
    readStart(): void;
    close(): void;
  };
  PipeConnectWrap: new () => { oncomplete(status: number): void };
  constants: { SOCKET: number };
}

/**
 * Loading `node:net` and its streams takes longer than a whole command with nothing to do, so on Node 20 we use the
 * binding below them. That is no public interface, but Node 20 no longer changes.
 */
function connectDirectly(path: string): Promise<Connection | undefined> {
  const { binding } = process as unknown as { binding(name: "pipe_wrap"): PipeBinding };
  const { Pipe, PipeConnectWrap, constants } = binding("pipe_wrap");
  const [pipe, request] = [new Pipe(constants.SOCKET), new PipeConnectWrap()];
  let isOpen = true;
  const close = (): void => {
    if (isOpen) pipe.close();
    isOpen = false;
  };
  const connection: Connection = {
    write: (bytes) => void (isOpen && writeAll(pipe.fd, bytes)),
    read(onPiece, onEnd) {
      pipe.onread = (piece) => {
        if (piece) return onPiece(Buffer.from(piece));
        close();
        onEnd();
      };
      pipe.readStart();
    },
    close,
  };
  return new Promise((resolve) => {
    request.oncomplete = (status) => {
      if (status !== 0) close();
      resolve(status === 0 ? connection : undefined);
    };
    const status = pipe.connect(request, path);
    if (status !== 0) request.oncomplete(status);
  });
}

function connectWithNet(path: string): Promise<Connection | undefined> {
  return new Promise((resolve) => {
    const socket = process.getBuiltinModule("node:net").connect(path, () =>
      resolve({
        write: (bytes) => void socket.write(bytes),
        read: (onPiece, onEnd) => void socket.on("data", onPiece).on("close", onEnd),
        close: () => void socket.destroy(),
      }),
    );
    socket.on("error", () => resolve(undefined));
  });
}

/** Nothing if no server listens there. */
export const connectTo = /^v20\.(19|20)\./.test(process.version) ? connectDirectly : connectWithNet;
