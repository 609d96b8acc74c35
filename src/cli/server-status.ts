import { frameReader, type Status, send, type ToClient } from "../server/protocol.ts";
import type { Connection } from "../server/socket.ts";
import { Failure } from "../support/failure.ts";

const PATIENCE_MS = 5000;

export async function askStatus(socket: Connection): Promise<Status> {
  send(socket, { type: "status" });
  const answer = await new Promise<ToClient | undefined>((resolve) => {
    socket.read(frameReader<ToClient>(resolve), () => resolve(undefined));
    setTimeout(() => resolve(undefined), PATIENCE_MS);
  });
  if (answer?.type === "status") return answer.status;
  const hint = "if it stays so, end the process that `pgrep -af 'server serve'` shows";
  throw new Failure("usage", "the server does not answer", { hint });
}
