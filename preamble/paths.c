#include "paths.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "arena.h"
#include "environment.h"
#include "text.h"

/* musl's getcwd would link in malloc. */
#if defined(__linux__)
#include <sys/syscall.h>
#define getcwd(buffer, size) (syscall(SYS_getcwd, buffer, size) > 0)
#endif

enum { LINK_LIMIT = 40, SCRIPT_HEAD_SIZE = 1024 };

const char **places_on_path(const char *name) {
  const char *rest = raw_variable("PATH");
  if (!rest) rest = "/usr/local/bin:/usr/bin:/bin";
  const char **places = allocate((strlen(rest) + 2) * sizeof *places);
  const char **next = places;
  while (rest) {
    const char *directory = take_until(&rest, ':');
    /* An empty entry means the working directory. */
    *next++ = JOIN(*directory ? directory : ".", "/", name);
  }
  *next = NULL;
  return places;
}

const char *real_path_of(const char *path) {
  char buffer[PATH_MAX];
  if (path[0] != '/') {
    if (!getcwd(buffer, sizeof buffer)) return NULL;
    path = JOIN(buffer, "/", path);
  }
  const char *real = "";
  for (int links = 0; path;) {
    const char *name = take_until(&path, '/');
    if (strcmp(name, "..") == 0) {
      if (*real) real = prefix_of(real, (size_t)(find_last(real, "/") - real));
    } else if (*name && strcmp(name, ".") != 0) {
      const char *inner = JOIN(real, "/", name);
      ssize_t length = readlink(inner, buffer, sizeof buffer);
      if (length < 0 ? errno != EINVAL : ++links > LINK_LIMIT) return NULL;
      if (length < 0) real = inner;
      else path = JOIN(prefix_of(buffer, (size_t)length), "/", path ? path : "");
      if (length > 0 && buffer[0] == '/') real = "";
    }
  }
  return real;
}

const char *script_head(const char *path) {
  char head[SCRIPT_HEAD_SIZE];
  int file = open(path, O_RDONLY | O_NONBLOCK);
  ssize_t size = read(file, head, sizeof head);
  close(file);
  return size >= 2 && after(head, "#!") ? prefix_of(head, (size_t)size) : NULL;
}
