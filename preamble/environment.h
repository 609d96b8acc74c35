/* Environment variables. */
#ifndef PREAMBLE_ENVIRONMENT_H
#define PREAMBLE_ENVIRONMENT_H

#include <stddef.h>

extern char **environ;

/* Like getenv, in a fifth of the space. */
const char *raw_variable(const char *name);

/* NULL when the variable is unset or empty. */
const char *variable(const char *name);

/* A copy of `environment` in which `name` has `value`, or is unset when that is NULL. */
char **with_variable(char *const environment[], const char *name, const char *value);

/* The number of items before the NULL. */
size_t list_length(const char *const list[]);

#endif
