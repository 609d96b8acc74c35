// Downloads that are checked against their digest, and that resume where a broken stream ended.
import { createHash } from "node:crypto";
import { closeSync, writeFileSync } from "node:fs";
import type { FileEntry } from "../action/entry.ts";
import { createFile, fileMode } from "../fs/read-write.ts";
import type { Service } from "./service.ts";

export type BlobDigest = Pick<FileEntry, "digest" | "size">;
type Stream = (offset: number) => AsyncIterable<Uint8Array>;

/** False if the server's bytes are not the content. It never takes more than the content's size. */
export async function receive(
  service: Service,
  { digest, size }: BlobDigest,
  stream: Stream,
  take: (chunk: Uint8Array) => void,
): Promise<boolean> {
  const hasher = createHash("sha256");
  let received = 0;
  const readRest = async (): Promise<void> => {
    if (received === size) return;
    for await (const chunk of stream(received)) {
      received += chunk.length;
      if (received > size) return;
      hasher.update(chunk);
      take(chunk);
    }
  };
  await service.retrying(readRest, () => received);
  return (received === size && hasher.digest("hex") === digest) || service.damaged(digest);
}

export async function receiveFile(service: Service, entry: FileEntry, to: string, stream: Stream): Promise<boolean> {
  const fd = createFile(to, fileMode(entry.executable));
  try {
    return await receive(service, entry, stream, (chunk) => writeFileSync(fd, chunk));
  } finally {
    closeSync(fd);
  }
}
