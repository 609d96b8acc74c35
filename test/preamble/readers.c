/* Runs the preamble's readers on the cases in a file, and prints a line for each. Every input and every allocation
   gets a block of exactly its size, so that the sanitizers see any stray access.

   A case is a letter for the reader, two native 32-bit integers (the input's size, and for inflate the output's),
   and the input. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "arena.h"
#include "config.h"
#include "inflate.h"
#include "json.h"
#include "zip.h"

static void **blocks;
static size_t block_count;
static const uint8_t *archive_bytes;
static uint8_t *last_view;

void *allocate(size_t size) {
  if (block_count % 1024 == 0) blocks = realloc(blocks, (block_count + 1024) * sizeof *blocks);
  return blocks[block_count++] = malloc(size);
}

static const uint8_t *view(uint64_t offset, size_t length) {
  free(last_view);
  last_view = malloc(length);
  return memcpy(last_view, archive_bytes + offset, length);
}

static void print_hex(const void *bytes, size_t size) {
  for (size_t i = 0; i < size; i++) printf("%02x", ((const uint8_t *)bytes)[i]);
}

/* As JSON again, with strings in hex and other scalars reduced to their kind. */
static void print_value(const struct json *value) {
  if (value->kind == JSON_STRING) {
    putchar('"');
    print_hex(value->text, value->length);
    putchar('"');
  } else if (value->kind == JSON_ARRAY || value->kind == JSON_OBJECT) {
    bool object = value->kind == JSON_OBJECT;
    putchar(object ? '{' : '[');
    size_t index = 0;
    for (const struct json *child = value->first_child; child; child = child->next, index++) {
      if (index > 0) putchar(object && index % 2 ? ':' : ',');
      print_value(child);
    }
    putchar(object ? '}' : ']');
  } else {
    fputs(value->kind == JSON_NULL ? "null" : value->kind == JSON_BOOLEAN ? "true" : "0", stdout);
  }
}

static char *as_text(const uint8_t *input, size_t size) {
  char *text = memcpy(allocate(size + 1), input, size);
  text[size] = '\0';
  return text;
}

static bool run_json(const uint8_t *input, size_t size) {
  struct config config;
  config_parse(as_text(input, size), size, &config);
  const struct json *value = json_parse(as_text(input, size), size);
  if (value) print_value(value);
  return value != NULL;
}

static bool run_inflate(const uint8_t *input, size_t size, size_t out_size) {
  uint8_t *out = allocate(out_size);
  if (!inflate_exactly(input, size, out, out_size)) return false;
  print_hex(out, out_size);
  return true;
}

static bool run_zip(const uint8_t *input, size_t size) {
  archive_bytes = input;
  struct member member;
  if (zip_read(&(struct archive){size, view}, CONFIG_MEMBER, &member)) return false;
  print_hex(member.bytes, member.size);
  return true;
}

int main(int argc, char **argv) {
  FILE *cases = argc == 2 ? fopen(argv[1], "rb") : NULL;
  if (!cases) return 2;
  for (int reader; (reader = getc(cases)) != EOF;) {
    uint32_t sizes[2];
    if (fread(sizes, sizeof sizes, 1, cases) != 1) return 2;
    uint8_t *input = allocate(sizes[0]);
    if (fread(input, 1, sizes[0], cases) != sizes[0]) return 2;
    bool accepted = reader == 'j'   ? run_json(input, sizes[0])
                    : reader == 'i' ? run_inflate(input, sizes[0], sizes[1])
                                    : run_zip(input, sizes[0]);
    puts(accepted ? "" : "refused");
    while (block_count) free(blocks[--block_count]);
  }
  return 0;
}
