/* The stand-ins that pyenv, asdf and mise put on PATH. One that has no Python behind it starts and then fails, which
   would end the search, so a shim is the one kind of candidate that is tried in a child process first. */
#ifndef PREAMBLE_SHIM_H
#define PREAMBLE_SHIM_H

#include <stdbool.h>

struct program {
  const char *path;
  char **environment;
};

bool is_shim(const char *path);

/* NULL when the shim works, else why it does not. Shims are slow, so rather than have it run a second time, this
   replaces `program` with the interpreter and environment that it led to. */
const char *see_through_shim(struct program *program);

#endif
