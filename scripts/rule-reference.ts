// Writes docs/rules.md from the docstrings.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { builtinChapters } from "../src/rule-docs/chapters.ts";
import { ruleReference } from "../src/rule-docs/markdown.ts";
import { INSTALL_ROOT } from "../src/support/installation.ts";

writeFileSync(join(INSTALL_ROOT, "docs", "rules.md"), ruleReference(builtinChapters()));
