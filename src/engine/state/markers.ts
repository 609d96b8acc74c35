// plz-out holds copies of sources. These files tell other tools to stay out, without a change to the user's settings.

import { existsSync } from "node:fs";
import { replaceFile } from "../../fs/read-write.ts";
import { unlessSystemError } from "../../support/failure.ts";

const MARKERS = {
  // pytest skips environments. With the other sign of one, pyvenv.cfg, Python and uv would try to use it.
  "conda-meta/history": "# This is no environment. The file keeps pytest out of plz-out.\n",
  "conftest.py":
    '# This keeps pytest before 8.3.2 out of plz-out.\ncollect_ignore = ["bin", "conftest.py", "debug", "gen", "log", "subrepos", "tmp", "venv"]\n',
  // git, ruff and black heed this. It is written last, and so stands for them all.
  ".gitignore": "*\n",
};

export function markOutputDirectory(root: string): void {
  if (existsSync(`${root}/plz-out/.gitignore`)) return;
  unlessSystemError(() => {
    for (const [name, text] of Object.entries(MARKERS)) replaceFile(`${root}/plz-out/${name}`, text);
  });
}
