/** Those that name a target or its files, or ask one run for a trace. `TEST_DIR` and the like are among them, since each is the action's own. */
const OWN_VARIABLE =
  /^((SRC|OUT|DATA)S?(_.*)?|NAME|PKG|PKG_DIR|RULE_HASH|STAMP(_FILE)?|TEST|TESTS|TEST_(ARGS|DIR)|RESULTS_FILE|GTEST_OUTPUT|COVERAGE_FILE|UNSTAGED_INPUTS|PLZ_TEST_TRACE)$/;

/** The variables that actions must have in common in order to share a process. */
export function sharedVariables(env: Readonly<Record<string, string>>): Record<string, string> {
  return Object.fromEntries(Object.entries(env).filter(([name]) => !OWN_VARIABLE.test(name)));
}
