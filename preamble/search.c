#include "search.h"

#include <errno.h>
#include <unistd.h>

#include "arena.h"
#include "environment.h"
#include "paths.h"
#include "shim.h"
#include "text.h"

/* The report goes to the interpreter in the first, ending where its reason would stand. An interpreter that cannot
   serve adds the reason, and starts the pex again with the whole in the second. They differ so that a report which
   leaks into some other process is never taken for an answer. */
#define REPORT_OUT "PLZ_PEX_SEARCH"
#define REPORT_BACK "PLZ_PEX_RESUME"

struct search {
  const struct self *self;
  const struct config *config;
  /* The interpreter's arguments, with argv[0] still to be filled in. */
  const char **argv;
  /* The search's only state: a line for each rejected candidate, which is not tried again. */
  const char *report;
};

static const char *line_start(const char *candidate) { return JOIN("  ", one_line(candidate), ": "); }

static bool was_tried(const struct search *search, const char *candidate) {
  return find_last(JOIN("\n", search->report), JOIN("\n", line_start(candidate))) != NULL;
}

static void pass_over(struct search *search, enum level level, const char *candidate, const char *reason) {
  if (was_tried(search, candidate)) return;
  log_at(level, candidate, reason);
  search->report = JOIN(search->report, line_start(candidate), one_line(reason), "\n");
}

/* Returns only when the file, which exists, did not start. */
static void try_file(struct search *search, const char *path, const struct stat *status) {
  if (was_tried(search, path)) return;
  if (is_self(search->self, status)) {
    pass_over(search, LOG_INFO, path, "is this pex");
    return;
  }
  struct program program = {path, environ};
  const char *fault = is_shim(path) ? see_through_shim(&program) : NULL;
  if (fault) {
    pass_over(search, LOG_INFO, path, fault);
    return;
  }
  if (search->config->needs) {
    program.environment = with_variable(program.environment, REPORT_OUT, JOIN(search->report, line_start(path)));
  }
  /* The path and not the bare name: Python finds its library from argv[0], and PATH could lead it to another file. */
  search->argv[0] = program.path;
  log_at(LOG_DEBUG, "starting", program.path);
  for (const char **argument = search->argv + 1; *argument; argument++) log_at(LOG_TRACE, "argument", *argument);
  execve(program.path, (char *const *)search->argv, program.environment);
  pass_over(search, LOG_ERROR, path, errno == ENOENT ? "its loader or #! program is missing" : error_text(errno));
}

static void try_path(struct search *search, const char *path) {
  struct stat status;
  if (stat(path, &status) == 0) try_file(search, path, &status);
  else pass_over(search, errno == ENOENT || errno == ENOTDIR ? LOG_INFO : LOG_ERROR, path, error_text(errno));
}

static void try_name(struct search *search, const char *name) {
  bool found = false;
  for (const char **place = places_on_path(name); *place; place++) {
    struct stat status;
    if (stat(*place, &status) != 0 || S_ISDIR(status.st_mode)) continue;
    found = true;
    try_file(search, *place, &status);
  }
  if (!found) pass_over(search, LOG_INFO, name, "not found on PATH");
}

static const char *enclosing_bin(const char *path) {
  /* The added slash lets a relative path start with plz-out. */
  const char *rooted = JOIN("/", path);
  const char *found = find_last(rooted, "/plz-out/");
  return found ? JOIN(prefix_of(path, (size_t)(found - rooted)), "plz-out/bin/") : NULL;
}

/* The directory, with its slash, under which this pex finds built targets; NULL outside a repository. */
static const char *built_targets(const struct self *self) {
  if (variable("PLZ_ENV")) {
    const char *action = variable("TMP_DIR");
    if (!action) log_at(LOG_WARN, "PLZ_ENV", "set, but TMP_DIR is not");
    if (action) action = real_path_of(action);
    if (action && after(self->real_path, JOIN(action, "/"))) return JOIN(action, "/");
  }
  const char *bin = enclosing_bin(self->real_path);
  /* When plz-out is a link to another disk, only the path as written still has its name. */
  return bin ? bin : enclosing_bin(self->path);
}

static void try_each(struct search *search, const char *const candidates[]) {
  for (; *candidates; candidates++) {
    const char *target = after(*candidates, "$PLZ_BIN_PATH/");
    const char *directory = target ? built_targets(search->self) : NULL;
    if (directory) try_path(search, JOIN(directory, target));
    else if (target) pass_over(search, LOG_INFO, *candidates, "skipped, as this pex is not inside plz-out");
    else if (find_last(*candidates, "/")) try_path(search, *candidates);
    else try_name(search, *candidates);
  }
}

static const char **interpreter_argv(const char *const options[], const char *pex, const char *const arguments[]) {
  const char **argv = allocate((list_length(options) + list_length(arguments) + 3) * sizeof *argv);
  const char **next = argv + 1;
  while (*options) *next++ = *options++;
  *next++ = pex;
  while (*arguments) *next++ = *arguments++;
  *next = NULL;
  return argv;
}

static const char *resumed_report(void) {
  const char *report = variable(REPORT_BACK);
  if (!report) return "";
  environ = with_variable(environ, REPORT_BACK, NULL);
  const char *last_line = find_last(JOIN("\n", report), "\n  ");
  if (last_line) log_at(LOG_INFO, "passed over", after(last_line, "\n  "));
  return JOIN(report, "\n");
}

void become_interpreter(const struct self *self, const struct config *config, const char *const arguments[]) {
  const char **argv = interpreter_argv(config->interpreter_args, self->path, arguments);
  struct search search = {self, config, argv, resumed_report()};
  const char *chosen[] = {variable("PEX_PYTHON"), NULL};
  if (chosen[0]) {
    try_each(&search, chosen);
  } else {
    try_each(&search, config->interpreters);
    try_each(&search, config->fallback_interpreters);
  }
  const char *hint = chosen[0] ? "hint: PEX_PYTHON chose this one; change it or unset it\n"
                               : "hint: install one, or set PEX_PYTHON to its path\n";
  const char *needs = config->needs ? JOIN("; this pex needs ", config->needs) : "";
  die(JOIN("found no usable Python interpreter", needs), JOIN(search.report, hint));
}
