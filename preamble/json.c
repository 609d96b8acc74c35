#include "json.h"

#include <stdint.h>
#include <string.h>

#include "arena.h"
#include "text.h"

/* No rule of the grammar accepts a NUL, so the one after the text stops every scan. */
typedef char *cursor;

enum { REPLACEMENT_CHARACTER = 0xfffd };

static bool take(cursor *at, const char *word) {
  if (!after(*at, word)) return false;
  *at += strlen(word);
  return true;
}

static void skip_space(cursor *at) {
  while (**at == ' ' || **at == '\t' || **at == '\n' || **at == '\r') ++*at;
}

static bool take_digits(cursor *at) {
  const char *start = *at;
  while (**at >= '0' && **at <= '9') ++*at;
  return *at != start;
}

static bool take_number(cursor *at) {
  take(at, "-");
  if (!take(at, "0") && !take_digits(at)) return false;
  if (take(at, ".") && !take_digits(at)) return false;
  if (!take(at, "e") && !take(at, "E")) return true;
  if (!take(at, "+")) take(at, "-");
  return take_digits(at);
}

/* The value of the \uXXXX at `text`, or -1. */
static int32_t code_unit(const char *text) {
  if (!after(text, "\\u")) return -1;
  int32_t unit = 0;
  for (int i = 2; i < 6; i++) {
    int letter = text[i] | 0x20;
    if (text[i] >= '0' && text[i] <= '9') unit = unit * 16 + text[i] - '0';
    else if (letter >= 'a' && letter <= 'f') unit = unit * 16 + letter - 'a' + 10;
    else return -1;
  }
  return unit;
}

/* The code point of the escape at the cursor, or -1. */
static int32_t take_escape(cursor *at) {
  static const char letters[] = "\"\\/bfnrt", meanings[] = "\"\\/\b\f\n\r\t";
  for (size_t i = 0; letters[i]; i++) {
    if ((*at)[1] != letters[i]) continue;
    *at += 2;
    return meanings[i];
  }
  int32_t unit = code_unit(*at);
  if (unit < 0) return -1;
  *at += 6;
  if (unit < 0xd800 || unit > 0xdfff) return unit;
  int32_t low = code_unit(*at);
  if (unit > 0xdbff || low < 0xdc00 || low > 0xdfff) return REPLACEMENT_CHARACTER;
  *at += 6;
  return 0x10000 + ((unit - 0xd800) << 10) + (low - 0xdc00);
}

static char *put_utf8(char *out, int32_t point) {
  int trailing = (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);
  *out++ = (char)((trailing ? 0xff80 >> trailing : 0) | point >> 6 * trailing);
  while (trailing--) *out++ = (char)(0x80 | (point >> 6 * trailing & 0x3f));
  return out;
}

/* An escape is never shorter than what it stands for, so the writing cannot overtake the reading. */
static bool take_string_body(cursor *at, struct json *value) {
  char *out = *at;
  value->text = out;
  while (!take(at, "\"")) {
    if ((unsigned char)**at < ' ') return false;
    if (**at != '\\') {
      *out++ = *(*at)++;
      continue;
    }
    int32_t point = take_escape(at);
    if (point < 0) return false;
    out = put_utf8(out, point);
  }
  *out = '\0';
  value->length = (size_t)(out - value->text);
  return true;
}

static struct json *take_value(cursor *at, int depth);

static bool take_children(cursor *at, struct json *parent, const char *closer, int depth) {
  if (depth == JSON_DEPTH_LIMIT) return false;
  skip_space(at);
  if (take(at, closer)) return true;
  for (struct json **link = &parent->first_child;; link = &(*link)->next) {
    if (!(*link = take_value(at, depth + 1))) return false;
    bool is_key = ++parent->length % 2 == 1 && parent->kind == JSON_OBJECT;
    if (is_key && ((*link)->kind != JSON_STRING || !take(at, ":"))) return false;
    if (!is_key && !take(at, ",")) return take(at, closer);
  }
}

static enum json_kind take_opening(cursor *at) {
  if (take(at, "\"")) return JSON_STRING;
  if (take(at, "[")) return JSON_ARRAY;
  if (take(at, "{")) return JSON_OBJECT;
  if (take(at, "true") || take(at, "false")) return JSON_BOOLEAN;
  return take(at, "null") ? JSON_NULL : JSON_NUMBER;
}

/* Also skips white space on both sides. */
static struct json *take_value(cursor *at, int depth) {
  skip_space(at);
  struct json *value = allocate(sizeof *value);
  *value = (struct json){.kind = take_opening(at)};
  if (value->kind == JSON_STRING && !take_string_body(at, value)) return NULL;
  if (value->kind == JSON_ARRAY && !take_children(at, value, "]", depth)) return NULL;
  if (value->kind == JSON_OBJECT && !take_children(at, value, "}", depth)) return NULL;
  if (value->kind == JSON_NUMBER && !take_number(at)) return NULL;
  skip_space(at);
  return value;
}

struct json *json_parse(char *text, size_t size) {
  cursor at = text;
  take(&at, "\xef\xbb\xbf"); /* Some editors save with a byte-order mark. */
  struct json *value = take_value(&at, 0);
  return at == text + size ? value : NULL;
}

const struct json *json_get(const struct json *object, const char *key) {
  const struct json *found = NULL;
  for (const struct json *name = object->first_child; name; name = name->next->next) {
    if (name->length == strlen(key) && strcmp(name->text, key) == 0) found = name->next;
  }
  return found && found->kind != JSON_NULL ? found : NULL;
}
