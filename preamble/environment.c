#include "environment.h"

#include "arena.h"
#include "text.h"

const char *raw_variable(const char *name) {
  const char *assignment = JOIN(name, "="), *value = NULL;
  for (char **entry = environ; *entry && !value; entry++) value = after(*entry, assignment);
  return value;
}

const char *variable(const char *name) {
  const char *value = raw_variable(name);
  return value && *value ? value : NULL;
}

size_t list_length(const char *const list[]) {
  size_t length = 0;
  while (list[length]) length++;
  return length;
}

char **with_variable(char *const environment[], const char *name, const char *value) {
  const char *assignment = JOIN(name, "=");
  char **copy = allocate((list_length((const char *const *)environment) + 2) * sizeof *copy);
  char **next = copy;
  for (; *environment; environment++) {
    if (!after(*environment, assignment)) *next++ = *environment;
  }
  if (value) *next++ = JOIN(assignment, value);
  *next = NULL;
  return copy;
}
