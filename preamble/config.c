#include "config.h"

#include <string.h>

#include "arena.h"
#include "json.h"
#include "text.h"

/* NULL unless the value is a string that can be a program's argument. */
static const char *as_text(const struct json *value) {
  return value->kind == JSON_STRING && strlen(value->text) == value->length ? value->text : NULL;
}

static const char *read_list(const struct json *root, const char *key, const char ***list) {
  static const struct json empty = {.kind = JSON_ARRAY};
  const struct json *array = json_get(root, key);
  if (!array) array = &empty;
  bool valid = array->kind == JSON_ARRAY;
  const char **next = *list = allocate((array->length + 1) * sizeof *next);
  for (const struct json *item = array->first_child; item && valid; item = item->next) {
    valid = (*next++ = as_text(item)) != NULL;
  }
  *next = NULL;
  return valid ? NULL : JOIN("`", key, "` must be a list of strings");
}

const char *config_parse(char *text, size_t size, struct config *config) {
  const struct json *root = json_parse(text, size);
  if (!root) return "it is not valid JSON";
  if (root->kind != JSON_OBJECT) return "it is not a JSON object";
  *config = (struct config){.verbosity = LOG_ERROR};

  const char *fault = read_list(root, "interpreters", &config->interpreters);
  if (!fault) fault = read_list(root, "fallback_interpreters", &config->fallback_interpreters);
  if (!fault) fault = read_list(root, "interpreter_args", &config->interpreter_args);
  if (fault) return fault;
  if (!config->interpreters[0]) return "`interpreters` is missing or empty";

  const struct json *needs = json_get(root, "needs");
  if (needs && !(config->needs = as_text(needs))) return "`needs` must be a string";
  const struct json *verbosity = json_get(root, "verbosity");
  if (verbosity && !(as_text(verbosity) && level_named(verbosity->text, &config->verbosity))) {
    return "`verbosity` must be " LEVEL_CHOICES;
  }
  return NULL;
}
