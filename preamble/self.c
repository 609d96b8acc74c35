#include "self.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <unistd.h>

#if defined(__linux__)
#include <sys/auxv.h>
#elif defined(__APPLE__)
#include <mach-o/dyld.h>
#elif defined(__FreeBSD__)
#include <sys/sysctl.h>
#else
#error "the preamble runs on Linux, macOS and FreeBSD"
#endif

#include "arena.h"
#include "log.h"
#include "paths.h"
#include "text.h"

enum { READ_AHEAD = 16 * 1024 };

static int descriptor;

#if defined(__linux__)
static const char *path_from_system(const char *argv0) {
  static char path[PATH_MAX];
  /* The link leads nowhere when the file has just been replaced. */
  if (readlink("/proc/self/exe", path, sizeof path - 1) > 0 && access(path, F_OK) == 0) return path;
  /* This is what exec was given. When that was a script with this pex on its #! line, argv[0] is that line's path. */
  const char *given = (const char *)getauxval(AT_EXECFN);
  return real_path_of(given && !script_head(given) ? given : argv0);
}
#elif defined(__APPLE__)
static const char *path_from_system(const char *argv0) {
  char path[PATH_MAX];
  uint32_t size = sizeof path;
  return real_path_of(_NSGetExecutablePath(path, &size) == 0 ? path : argv0);
}
#else
static const char *path_from_system(const char *argv0) {
  const int query[] = {CTL_KERN, KERN_PROC, KERN_PROC_PATHNAME, -1};
  char path[PATH_MAX];
  size_t size = sizeof path;
  return real_path_of(sysctl(query, 4, path, &size, NULL, 0) == 0 ? path : argv0);
}
#endif

static _Noreturn void die_unreadable(const char *reason) { die(JOIN("cannot read its own file: ", reason), ""); }

/* Reads rather than maps, since mapping a huge or shrinking pex could raise a signal. */
static const uint8_t *view(uint64_t offset, size_t length) {
  static uint8_t *window;
  static size_t capacity, filled;
  static uint64_t start;
  if (window && offset >= start && offset + length <= start + filled) return window + (offset - start);
  size_t wanted = length > READ_AHEAD ? length : READ_AHEAD;
  if (wanted > capacity) window = allocate(capacity = wanted);
  start = offset;
  for (filled = 0; filled < length;) {
    ssize_t count = pread(descriptor, window + filled, wanted - filled, (off_t)(start + filled));
    if (count <= 0) die_unreadable(count ? error_text(errno) : "it shrank");
    filled += (size_t)count;
  }
  return window;
}

bool is_self(const struct self *self, const struct stat *status) {
  return status->st_dev == self->status.st_dev && status->st_ino == self->status.st_ino;
}

static const char *first_on_path(const char *name) {
  for (const char **place = places_on_path(name); *place; place++) {
    if (access(*place, X_OK) == 0) return *place;
  }
  return "";
}

static const char *path_for_interpreter(const struct self *self, const char *argv0) {
  const char *path = find_last(argv0, "/") ? argv0 : first_on_path(argv0);
  /* The interpreter would take the first for an option, and the second for its own file. */
  if (path[0] == '-' || after(path, "/proc/self/exe")) return self->real_path;
  struct stat status;
  return stat(path, &status) == 0 && is_self(self, &status) ? path : self->real_path;
}

void self_open(struct self *self, const char *argv0) {
  self->real_path = path_from_system(argv0);
  descriptor = self->real_path ? open(self->real_path, O_RDONLY | O_CLOEXEC) : -1;
  if (descriptor < 0 || fstat(descriptor, &self->status) != 0) die_unreadable(error_text(errno));
  self->archive = (struct archive){.size = (uint64_t)self->status.st_size, .view = view};
  self->path = path_for_interpreter(self, argv0);
}
