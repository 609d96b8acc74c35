/* Strings. */
#ifndef PREAMBLE_TEXT_H
#define PREAMBLE_TEXT_H

#include <stdbool.h>
#include <stddef.h>

/* A new string made of the arguments. It stands in for printf, which would take half of the size budget. */
#define JOIN(...) join((const char *const[]){__VA_ARGS__, NULL})
char *join(const char *const parts[]);

/* A new string made of the first `length` bytes of `text`. */
char *prefix_of(const char *text, size_t length);

/* The text at `*rest` up to `separator`. Moves `*rest` past the separator, or sets it to NULL when there is none. */
char *take_until(const char **rest, char separator);

/* What follows `prefix` in `text`, or NULL when `text` does not start with it. */
const char *after(const char *text, const char *prefix);

/* The last place where `part` occurs in `text`, or NULL. */
const char *find_last(const char *text, const char *part);

/* Puts '?' in place of control characters, so that foreign text cannot break a one-line message. */
char *one_line(const char *text);

#endif
