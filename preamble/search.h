/* Finds the first interpreter that starts, and executes it. */
#ifndef PREAMBLE_SEARCH_H
#define PREAMBLE_SEARCH_H

#include "config.h"
#include "self.h"

/* `arguments` are the caller's, without argv[0]. Exits 1, naming each candidate and its fault, when none starts. */
_Noreturn void become_interpreter(const struct self *self, const struct config *config, const char *const arguments[]);

#endif
