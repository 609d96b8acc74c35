// Packages that exist in every repository, with no directory.
import type { SourceFile } from "../support/failure.ts";
import { identityOfTools } from "../support/installation.ts";

/** Declares the subrepo that Please 16 and older supplied to repositories that did not declare it themselves. */
export const PLEASINGS_PACKAGE = "_please/implied";

// The digest makes the tools' users rebuild when arcat changes.
const tools = (): string => `for name in ["arcat", "jarcat"]:
    text_file(
        name = name,
        content = '#!/bin/sh\\n# ${identityOfTools(["arcat"])}\\nexec plzpex tool arcat "$@"\\n',
        binary = True,
        visibility = ["PUBLIC"],
    )
`;

const PLEASINGS = `log.warning("nothing declares the subrepo \`pleasings\`, so its newest revision is used: pin one with \`github_repo\` in the top BUILD file")
new_http_archive(
    name = "pleasings",
    urls = ["https://github.com/thought-machine/pleasings/archive/master.zip"],
    strip_prefix = "pleasings-master",
    plugin = True,
)
`;

export function internalBuildFile(pkg: string): SourceFile | undefined {
  const text = pkg === "_please" ? tools() : pkg === PLEASINGS_PACKAGE ? PLEASINGS : undefined;
  return text === undefined ? undefined : { path: `${pkg}/BUILD`, text };
}
