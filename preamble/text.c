#include "text.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void *allocate(size_t size) {
  static const char complaint[] = "pex: fatal: out of memory\n";
  void *memory = malloc(size ? size : 1);
  if (memory) return memory;
  (void)!write(STDERR_FILENO, complaint, sizeof complaint - 1);
  _exit(1);
}

char *join(const char *const parts[]) {
  size_t length = 0;
  for (size_t i = 0; parts[i]; i++) length += strlen(parts[i]);
  char *text = allocate(length + 1);
  char *end = text;
  *end = '\0';
  for (size_t i = 0; parts[i]; i++) end = stpcpy(end, parts[i]);
  return text;
}

char *prefix_of(const char *text, size_t length) {
  char *prefix = memcpy(allocate(length + 1), text, length);
  prefix[length] = '\0';
  return prefix;
}

const char *after(const char *text, const char *prefix) {
  size_t length = strlen(prefix);
  return strncmp(text, prefix, length) == 0 ? text + length : NULL;
}

const char *find_last(const char *text, const char *part) {
  const char *found = NULL;
  for (; *text; text++) {
    if (*text == *part && after(text, part)) found = text;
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
