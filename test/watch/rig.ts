import assert from "node:assert/strict";

/** `until` gives what was printed from the end of its last match to the end of this one. */
export function startWatch(t, repo, ...args) {
  const watch = repo.start(["watch", ...args]);
  t.signal.addEventListener("abort", () => {
    if (watch.child.kill("SIGKILL")) process.stderr.write(watch.seen.stderr);
  });
  let read = 0;
  const until = async (pattern) => {
    const [, text] = await watch.printed(new RegExp(`^[^]{${read}}([^]*?(?:${pattern.source}))`));
    read += text.length;
    return text;
  };
  const round = (pattern = /(?:)/) => until(new RegExp(`${pattern.source}[^]*?Watching for changes.*\n`));
  const stop = async (signal = "SIGINT") => {
    watch.child.kill(signal);
    assert.equal((await watch.done).signal, signal);
  };
  return { ...watch, until, round, stop };
}
