#include "embedded.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <unistd.h>

#include "environment.h"
#include "log.h"
#include "paths.h"
#include "text.h"
#include "unpack.h"

enum { MOST_PLACES = 9 };

struct interpreter {
  const struct archive *pex;
  const char *digest, *program;
};

static const char *decimal(unsigned long number) {
  const char digit[] = {(char)('0' + number % 10), '\0'};
  return JOIN(number >= 10 ? decimal(number / 10) : "", digit);
}

static const char *if_present(const char *path) { return path && access(path, F_OK) == 0 ? path : NULL; }

/* The same places, in the same order, as src/bootstrap/cache.py. Some are NULL. */
static void list_places(const char *places[MOST_PLACES]) {
  const char *cache_home = variable("XDG_CACHE_HOME"), *home = if_present(variable("HOME"));
  *places++ = variable("PEX_ROOT");
  *places++ = variable("PEX_CACHE_DIR");
  *places++ = cache_home && cache_home[0] == '/' ? JOIN(cache_home, "/pex") : NULL;
  *places++ = home ? JOIN(home, "/.cache/pex") : NULL;
  *places++ = if_present(variable("TMPDIR"));
  *places++ = if_present("/tmp");
  *places++ = if_present("/var/tmp");
  *places++ = if_present(variable("XDG_RUNTIME_DIR"));
  *places++ = if_present("/dev/shm");
}

/* Whether only this user can have put anything into the directory. */
static bool is_private(const char *path) {
  struct stat status;
  return lstat(path, &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid() && !(status.st_mode & 022);
}

static bool is_usable(const struct interpreter *python, const char *directory) {
  return access(JOIN(directory, "/", python->program), X_OK) == 0;
}

/* The directory appears whole or not at all. NULL on success, else what is wrong with the place. */
static const char *publish(const struct interpreter *python, const char *partial, const char *directory) {
  log_at(LOG_INFO, "unpacking Python into", directory);
  remove_tree(partial);
  const char *fault = unpack_interpreter(python->pex, partial);
  if (!fault && !is_usable(python, partial)) fault = "mounted noexec";
  if (!fault && !is_usable(python, directory)) {
    /* Any existing directory lacks its interpreter. */
    remove_tree(directory);
    if (rename(partial, directory) != 0 && !is_usable(python, directory)) fault = write_fault();
  }
  remove_tree(partial);
  return fault;
}

static const char *ensure_in(const struct interpreter *python, const char *root, const char *directory) {
  if (is_private(root) && is_usable(python, directory)) return NULL;
  if (!make_directory(root, 0700)) return write_fault();
  if (!is_private(root)) return "not private to this user";
  const char *parent = JOIN(root, "/pythons");
  if (!make_directory(parent, 0777)) return write_fault();

  /* Under the lock the temporary name is fixed, so the next run clears up after one that was killed. */
  int lock = open(parent, O_RDONLY | O_CLOEXEC);
  bool locked = flock(lock, LOCK_EX) == 0;
  const char *partial = JOIN(directory, ".partial-", decimal(locked ? 0 : (unsigned long)getpid()));
  const char *fault = is_usable(python, directory) ? NULL : publish(python, partial, directory);
  close(lock);
  return fault;
}

void provide_embedded(const struct self *self, struct config *config) {
  const char *rest = after(config->interpreters[0], "$PLZ_EMBEDDED/");
  if (!rest || variable("PEX_PYTHON")) return;
  struct interpreter python = {.pex = &self->archive, .digest = take_until(&rest, '/')};
  python.program = rest ? rest : "";

  const char *places[MOST_PLACES], *report = "";
  list_places(places);
  for (int i = 0; i < MOST_PLACES; i++) {
    if (!places[i]) continue;
    const char *root = JOIN(places[i], "/plzpex-1-", decimal(geteuid()));
    const char *directory = JOIN(root, "/pythons/", python.digest);
    const char *fault = ensure_in(&python, root, directory);
    const char *real = fault ? NULL : real_path_of(directory);
    if (real) {
      config->interpreters[0] = JOIN(real, "/", python.program);
      return;
    }
    log_at(LOG_INFO, places[i], fault ? fault : "gone");
    report = JOIN(report, "  ", one_line(places[i]), ": ", fault ? fault : "gone", "\n");
  }
  die("found nowhere to unpack this pex's Python", JOIN(report, "hint: set PEX_ROOT to a writable directory\n"));
}
