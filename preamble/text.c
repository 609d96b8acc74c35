#include "text.h"

#include <string.h>

#include "arena.h"

char *join(const char *const parts[]) {
  size_t length = 0;
  for (size_t i = 0; parts[i]; i++) length += strlen(parts[i]);
  char *text = allocate(length + 1);
  char *end = text;
  for (size_t i = 0; parts[i]; i++) {
    for (const char *at = parts[i]; *at; at++) *end++ = *at;
  }
  *end = '\0';
  return text;
}

char *prefix_of(const char *text, size_t length) {
  char *prefix = memcpy(allocate(length + 1), text, length);
  prefix[length] = '\0';
  return prefix;
}

char *take_until(const char **rest, char separator) {
  const char *start = *rest, *end = start;
  while (*end && *end != separator) end++;
  *rest = *end ? end + 1 : NULL;
  return prefix_of(start, (size_t)(end - start));
}

const char *after(const char *text, const char *prefix) {
  while (*prefix) {
    if (*text++ != *prefix++) return NULL;
  }
  return text;
}

const char *find_last(const char *text, const char *part) {
  const char *found = NULL;
  for (; *text; text++) {
    if (after(text, part)) found = text;
  }
  return found;
}

char *one_line(const char *text) {
  char *line = JOIN(text);
  for (char *at = line; *at; at++) {
    if ((unsigned char)*at < ' ') *at = '?';
  }
  return line;
}
