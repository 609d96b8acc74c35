/* A strict JSON reader (RFC 8259). It keeps strings, arrays and objects; of other values it keeps only the kind. */
#ifndef PREAMBLE_JSON_H
#define PREAMBLE_JSON_H

#include <stddef.h>

enum { JSON_DEPTH_LIMIT = 200 };

enum json_kind { JSON_NULL, JSON_BOOLEAN, JSON_NUMBER, JSON_STRING, JSON_ARRAY, JSON_OBJECT };

struct json {
  enum json_kind kind;
  /* A string's UTF-8, followed by a NUL. It may hold NULs of its own. */
  const char *text;
  /* The bytes of a string, or the children of an array or object. */
  size_t length;
  /* The children of an object alternate between key and value. */
  struct json *first_child, *next;
};

/* NULL when the text is not JSON. `text[size]` must be a NUL. Strings are decoded in place. */
struct json *json_parse(char *text, size_t size);

/* The last value under `key`, as with JSON.parse; NULL when there is none, or it is `null`. */
const struct json *json_get(const struct json *object, const char *key);

#endif
