/* Messages on stderr, one line each, as in "app.pex: info: python3: not found on PATH". */
#ifndef PREAMBLE_LOG_H
#define PREAMBLE_LOG_H

#include <stdbool.h>

enum level { LOG_TRACE, LOG_DEBUG, LOG_INFO, LOG_WARN, LOG_ERROR, LOG_FATAL };
#define LEVEL_CHOICES "trace, debug, info, warn, error or fatal"

/* False, with `level` untouched, for an unknown name. */
bool level_named(const char *name, enum level *level);

void log_as(const char *program);
void log_from(enum level threshold);
void log_at(enum level level, const char *subject, const char *message);

/* Prints at any verbosity and exits 1. `details` is whole lines, or empty. */
_Noreturn void die(const char *message, const char *details);

/* Like strerror, whose table would take a tenth of the size budget. */
const char *error_text(int number);

#endif
