// Writes docs/rules.md from the docstrings.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { shippedChapters } from "../src/graph/manual/chapters.ts";
import { ruleReference } from "../src/graph/manual/markdown.ts";
import { INSTALL_ROOT } from "../src/support/installation.ts";

writeFileSync(join(INSTALL_ROOT, "docs", "rules.md"), ruleReference(shippedChapters()));
