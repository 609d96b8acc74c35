// Recognises the suites whose set-up is too slow, or clashes with itself, when each file does it again.

import { basename } from "node:path";
import type { Projects } from "../tidy/projects.ts";
import { isPython, type SourceTree } from "../tidy/source-tree.ts";

const DJANGO_DATABASE =
  /\bmark\.django_db\b|^from (django|rest_framework)\.test\S* import (\([^)]*|.*)\b(API)?(Transaction|LiveServer)?TestCase\b/m;
const DATABASE_FIXTURE = /\bdef \w+\([^)]*\b(db|transactional_db|live_server|admin_client|admin_user)\b/;
/** The decorator, and the function up to the next line that starts at the margin. */
const SESSION_FIXTURE =
  /^@[\w.]*fixture\([^)]*scope\s*=\s*["']session["'][\s\S]*?^(?:async )?def .*(?:\n(?:[ \t)].*)?$)*/gm;
const STARTS_SERVER =
  /Popen\(|\b\w*(Container|Compose|Server)\(|\b(serve_forever|make_server|start_server|xprocess|docker_services)\b|containers\.run\(|["']docker(-compose)?["' ]|\buvicorn\./;
/** Plugins make these session fixtures. */
const SERVER_FIXTURE = /\b(docker_services|(postgresql|mysql|redis|mongo|rabbitmq|elasticsearch)_proc)\b/;

/** Completes "since …", if the tests plainly need one session. */
export function whySessionIsShared(tree: SourceTree, projects: Projects): string | undefined {
  const isTestCode = (path: string): boolean =>
    /^(conftest|tests)\.py$/.test(basename(path)) ||
    projects.isInTestFolder(path) ||
    projects.collectionOf(path).isTestModule(path);
  for (const path of tree.files) {
    const rules = projects.collectionOf(path);
    if (!isPython(path) || !isTestCode(path) || !rules.reaches(path)) continue;
    const { text } = tree.readCode(path);
    const hasDjango = rules.settings?.words("DJANGO_SETTINGS_MODULE") || rules.settings?.hasOption("--ds");
    if (DJANGO_DATABASE.test(text) || (hasDjango && DATABASE_FIXTURE.test(text)))
      return `${path} uses Django's test database`;
    if (SERVER_FIXTURE.test(text) || text.match(SESSION_FIXTURE)?.some((fixture) => STARTS_SERVER.test(fixture)))
      return `${path} starts a server or a container for the whole session`;
  }
  return undefined;
}
