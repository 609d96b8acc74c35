#include "log.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "text.h"

static const char LEVEL_NAMES[][6] = {"trace", "debug", "info", "warn", "error", "fatal"};

static const char *program_name = "pex";
static enum level lowest_shown = LOG_ERROR;

bool level_named(const char *name, enum level *level) {
  for (enum level each = LOG_TRACE; each <= LOG_FATAL; each++) {
    if (strcmp(name, LEVEL_NAMES[each]) != 0) continue;
    *level = each;
    return true;
  }
  return false;
}

void log_as(const char *program) { program_name = program; }

void log_from(enum level threshold) { lowest_shown = threshold; }

static void print(enum level level, const char *message, const char *details) {
  /* One write, so that the lines of parallel processes do not mix. */
  const char *text = JOIN(one_line(JOIN(program_name, ": ", LEVEL_NAMES[level], ": ", message)), "\n", details);
  (void)!write(STDERR_FILENO, text, strlen(text));
}

void log_at(enum level level, const char *subject, const char *message) {
  if (level >= lowest_shown) print(level, JOIN(subject, ": ", message), "");
}

void die(const char *message, const char *details) {
  print(LOG_FATAL, message, details);
  _exit(1);
}

const char *error_text(int number) {
  switch (number) {
    case ENOENT:
    case ENOTDIR: return "not found";
    case EACCES:
    case EPERM: return "permission denied";
    case ENOEXEC: return "not a program for this machine (exec format error)";
    case E2BIG: return "argument list too long";
    case ELOOP: return "too many levels of symbolic links";
    case ENAMETOOLONG: return "name too long";
    case ETXTBSY: return "still open for writing";
    case EMFILE: return "too many open files";
    case ENOMEM: return "out of memory";
    case EIO: return "input/output error";
  }
  const char digits[] = {(char)('0' + number / 100 % 10), (char)('0' + number / 10 % 10), (char)('0' + number % 10), 0};
  return JOIN("system error ", digits + (number < 100) + (number < 10));
}
