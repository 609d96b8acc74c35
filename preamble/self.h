/* The pex that this process was started from. */
#ifndef PREAMBLE_SELF_H
#define PREAMBLE_SELF_H

#include <stdbool.h>
#include <sys/stat.h>

#include "zip.h"

struct self {
  /* Absolute, with no symbolic links. */
  const char *real_path;
  /* What the interpreter is given: as the caller wrote it, wherever that leads to this file. */
  const char *path;
  struct stat status;
  struct archive archive;
};

/* Exits when the file cannot be found or read. */
void self_open(struct self *self, const char *argv0);

bool is_self(const struct self *self, const struct stat *status);

#endif
