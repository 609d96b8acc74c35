#include "environment.h"

#include <stdlib.h>
#include <string.h>

#include "text.h"

const char *variable(const char *name) {
  const char *value = getenv(name);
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

const char **places_on_path(const char *name) {
  const char *rest = getenv("PATH");
  if (!rest) rest = "/usr/local/bin:/usr/bin:/bin";
  const char **places = allocate((strlen(rest) + 2) * sizeof *places);
  const char **next = places;
  do {
    size_t length = 0;
    while (rest[length] && rest[length] != ':') length++;
    /* An empty entry means the working directory. */
    *next++ = JOIN(length ? prefix_of(rest, length) : ".", "/", name);
    rest += length;
  } while (*rest++);
  *next = NULL;
  return places;
}
