import { HAS_BUILDBOX, NGINX, type RunningServer, startCasd, startNginx } from "../../test/harness/servers.ts";
import { compare, type NewWorkspace, type Row } from "../measure.ts";
import { generateMonorepo } from "../monorepo.ts";
import { plz, type Sample } from "../workspace.ts";

interface Protocol {
  readonly name: string;
  readonly available: boolean;
  readonly setting: string;
  start(dir: string): Promise<RunningServer>;
}

const PROTOCOLS: readonly Protocol[] = [
  { name: "nginx", available: NGINX !== undefined, setting: "cache.httpurl", start: startNginx },
  { name: "buildbox-casd", available: HAS_BUILDBOX, setting: "remote.url", start: startCasd },
];

export async function* remote(workspace: NewWorkspace): AsyncIterable<Row> {
  const space = workspace(generateMonorepo().files);
  for (const { name, setting, start } of PROTOCOLS.filter(({ available }) => available)) {
    const server = await start(workspace({}).root);
    try {
      for (const [command, atMost, rounds] of [
        ["test", 0.25, 1],
        ["build", 0.8, 3],
      ] as const) {
        const fromNothing = (...flags: string[]): Sample => {
          space.forget("plz-out");
          return space.run(plz(command, "--noserver", ...flags, "//..."));
        };
        const withCache = (): Sample => {
          const sample = fromNothing("-o", `${setting}:${server.url}`);
          // plz goes on without a server that fails, and the figure would then be of something else.
          if (/^warning: /m.test(sample.output)) throw new Error(`${name} was not used throughout\n${sample.output}`);
          return sample;
        };
        withCache();
        yield compare({
          name: `A fresh checkout, \`plz ${command} //...\`, warm cache in ${name} on the same machine`,
          against: "cold and local",
          atMost,
          rounds,
          warmUps: 0,
          ours: withCache,
          theirs: () => fromNothing(),
        });
      }
    } finally {
      await server.stop();
    }
  }
}
