import { withZip } from "../archive/zip-reader.ts";
import { Failure } from "../support/failure.ts";
import { PEX_FORMAT, PEX_INFO, type PexSettings, PREAMBLE_CONFIG, type PreambleConfig } from "./format.ts";

/** The two sets of settings of a pex that the linker wrote. */
export function readPex(path: string, shownAs = path): { settings: PexSettings; preamble: PreambleConfig } {
  const [settings, preamble] = withZip(
    path,
    (zip) =>
      [PEX_INFO, PREAMBLE_CONFIG]
        .map((name) => zip.find(name))
        .map((entry) => entry && JSON.parse(zip.read(entry).toString())),
    shownAs,
  );
  if (settings?.plzpex_format === PEX_FORMAT && preamble) return { settings, preamble };
  throw new Failure("build", `\`${shownAs}\` is not a pex that plzpex made`, { hint: "name a `python_binary`" });
}
