/* The settings in the pex. docs/preamble.md describes each key. */
#ifndef PREAMBLE_CONFIG_H
#define PREAMBLE_CONFIG_H

#include <stddef.h>

#include "log.h"

#define CONFIG_MEMBER ".bootstrap/PLZ_PREAMBLE_CONFIG"

struct config {
  /* Each list ends with a NULL. */
  const char **interpreters, **fallback_interpreters, **interpreter_args;
  /* What the pex asks of an interpreter, in words; or NULL. */
  const char *needs;
  enum level verbosity;
};

/* NULL on success, else what is wrong. `text[size]` must be a NUL, and `config` points into the text afterwards. */
const char *config_parse(char *text, size_t size, struct config *config);

#endif
