// The parts of the Remote Execution API, version 2, that a client needs, by the specification's field numbers.
import { bytes, flag, integer, many, message, text } from "./wire.ts";

export const SHA256 = 1;

/** The fields are named as in our own entries. */
export const Digest = message({ digest: [1, text], size: [2, integer] });
const Status = message({ code: [1, integer], message: [2, text] });
const Pair = message({ name: [1, text], value: [2, text] });
const Platform = message({ properties: [1, many(Pair)] });

export const Command = message({
  arguments: [1, many(text)],
  variables: [2, many(Pair)],
  platform: [5, Platform],
  outputPaths: [7, many(text)],
});

export const Action = message({
  command: [1, Digest],
  inputRoot: [2, Digest],
  timeout: [6, message({ seconds: [1, integer] })],
  doNotCache: [7, flag],
  platform: [10, Platform],
});

/** A directory's nodes and a result's outputs have the same numbers, with a path in place of the name. */
const File = message({ name: [1, text], content: [2, Digest], executable: [4, flag] });
const Symlink = message({ name: [1, text], target: [2, text] });

export const Directory = message({
  files: [1, many(File)],
  directories: [2, many(message({ name: [1, text], content: [2, Digest] }))],
  symlinks: [3, many(Symlink)],
});

/** The directories stay encoded, because they are named by the digests of those very bytes. */
export const Tree = message({ root: [1, bytes], children: [2, many(bytes)] });

export const ActionResult = message({
  files: [2, many(File)],
  directories: [3, many(message({ name: [1, text], tree: [3, Digest] }))],
  exitCode: [4, integer],
  stdoutRaw: [5, bytes],
  stdout: [6, Digest],
  stderrRaw: [7, bytes],
  stderr: [8, Digest],
  olderFileSymlinks: [10, many(Symlink)],
  olderDirectorySymlinks: [11, many(Symlink)],
  symlinks: [12, many(Symlink)],
});

export const ExecuteResponse = message({ result: [1, ActionResult], status: [3, Status] });

const Operation = message({
  name: [1, text],
  done: [3, flag],
  error: [4, Status],
  response: [5, message({ value: [2, bytes] })],
});

const Named = message({ name: [1, text] });
const DigestList = message({ instance: [1, text], digests: [2, many(Digest)] });
const Committed = message({ committedSize: [1, integer], complete: [2, flag] });

const API = "/build.bazel.remote.execution.v2";
const BYTE_STREAM = "/google.bytestream.ByteStream";

export const GetCapabilities = {
  path: `${API}.Capabilities/GetCapabilities`,
  request: message({ instance: [1, text] }),
  response: message({
    cache: [
      1,
      message({
        digestFunctions: [1, many(integer)],
        updates: [2, message({ enabled: [1, flag] })],
        largestBatch: [4, integer],
      }),
    ],
    execution: [2, message({ enabled: [2, flag] })],
  }),
};

export const GetActionResult = {
  path: `${API}.ActionCache/GetActionResult`,
  request: message({ instance: [1, text], action: [2, Digest] }),
  response: ActionResult,
};

export const UpdateActionResult = {
  path: `${API}.ActionCache/UpdateActionResult`,
  request: message({ instance: [1, text], action: [2, Digest], result: [3, ActionResult] }),
  response: ActionResult,
};

export const FindMissingBlobs = {
  path: `${API}.ContentAddressableStorage/FindMissingBlobs`,
  request: DigestList,
  response: message({ missing: [2, many(Digest)] }),
};

export const BatchUpdateBlobs = {
  path: `${API}.ContentAddressableStorage/BatchUpdateBlobs`,
  request: message({ instance: [1, text], blobs: [2, many(message({ content: [1, Digest], data: [2, bytes] }))] }),
  response: message({ replies: [1, many(message({ content: [1, Digest], status: [2, Status] }))] }),
};

export const BatchReadBlobs = {
  path: `${API}.ContentAddressableStorage/BatchReadBlobs`,
  request: DigestList,
  response: message({ replies: [1, many(message({ content: [1, Digest], data: [2, bytes], status: [3, Status] }))] }),
};

export const Execute = {
  path: `${API}.Execution/Execute`,
  request: message({ instance: [1, text], skipCacheLookup: [3, flag], action: [6, Digest] }),
  response: Operation,
};

export const WaitExecution = { path: `${API}.Execution/WaitExecution`, request: Named, response: Operation };

export const CancelOperation = {
  path: "/google.longrunning.Operations/CancelOperation",
  request: Named,
  response: message({}),
};

export const Read = {
  path: `${BYTE_STREAM}/Read`,
  request: message({ name: [1, text], offset: [2, integer] }),
  response: message({ data: [10, bytes] }),
};

export const Write = {
  path: `${BYTE_STREAM}/Write`,
  request: message({ name: [1, text], offset: [2, integer], finish: [3, flag], data: [10, bytes] }),
  response: Committed,
};

export const QueryWriteStatus = { path: `${BYTE_STREAM}/QueryWriteStatus`, request: Named, response: Committed };
