#include "inflate.h"

#include <string.h>

enum { LONGEST_CODE = 15, END_OF_BLOCK = 256, LITERAL_SYMBOLS = 288, DISTANCE_SYMBOLS = 32, LENGTH_SYMBOLS = 19 };
enum { STORED_BLOCK, FIXED_BLOCK, DYNAMIC_BLOCK };

struct stream {
  const uint8_t *in;
  size_t bit, bit_count;
  uint8_t *out;
  size_t written, capacity;
  /* This stays set, so that callers need not check each read. */
  bool broken;
};

/* A canonical Huffman code. Symbols are sorted by code, and those of `n` bits start at `starts[n]`. */
struct code {
  uint16_t starts[LONGEST_CODE + 2];
  uint16_t symbols[LITERAL_SYMBOLS];
};

static unsigned fail(struct stream *s) {
  s->broken = true;
  return 0;
}

static unsigned take_bits(struct stream *s, unsigned count) {
  if (count > s->bit_count - s->bit) return fail(s);
  unsigned value = 0;
  for (unsigned i = 0; i < count; i++, s->bit++) value |= (s->in[s->bit / 8] >> s->bit % 8 & 1u) << i;
  return value;
}

static void put_byte(struct stream *s, unsigned byte) {
  if (s->written == s->capacity) fail(s);
  else s->out[s->written++] = (uint8_t)byte;
}

static void build_code(struct stream *s, struct code *code, const uint8_t *lengths, unsigned count) {
  uint16_t placed = 0;
  int unused = 1;
  for (unsigned bits = 1; bits <= LONGEST_CODE; bits++) {
    code->starts[bits] = placed;
    for (uint16_t symbol = 0; symbol < count; symbol++) {
      if (lengths[symbol] == bits) code->symbols[placed++] = symbol;
    }
    unused = unused * 2 - (placed - code->starts[bits]);
  }
  code->starts[LONGEST_CODE + 1] = placed;
  if (unused < 0) fail(s);
}

static unsigned take_symbol(struct stream *s, const struct code *code) {
  /* The rank of the bits so far among the patterns of their length that no shorter code has claimed. */
  unsigned rank = 0;
  for (unsigned bits = 1; bits <= LONGEST_CODE; bits++) {
    rank = rank * 2 + take_bits(s, 1);
    unsigned count = code->starts[bits + 1] - code->starts[bits];
    if (rank < count) return code->symbols[code->starts[bits] + rank];
    rank -= count;
  }
  return fail(s);
}

/* Lengths and distances share a scheme: each run of `group` symbols takes one more extra bit than the run before. */
static unsigned take_magnitude(struct stream *s, unsigned symbol, unsigned group) {
  if (symbol < group) return symbol;
  unsigned extra = symbol / group - 1;
  return ((group + symbol % group) << extra) + take_bits(s, extra);
}

static void copy_match(struct stream *s, unsigned length_symbol, const struct code *distances) {
  unsigned length = length_symbol == 28 ? 258 : 3 + take_magnitude(s, length_symbol, 4);
  unsigned distance_symbol = take_symbol(s, distances);
  size_t distance = 1 + take_magnitude(s, distance_symbol, 2);
  if (length_symbol > 28 || distance_symbol > 29 || distance > s->written) fail(s);
  while (length-- && !s->broken) put_byte(s, s->out[s->written - distance]);
}

static void read_symbols(struct stream *s, const uint8_t *lengths, unsigned literal_count, unsigned distance_count) {
  struct code literals, distances;
  build_code(s, &literals, lengths, literal_count);
  build_code(s, &distances, lengths + literal_count, distance_count);
  while (!s->broken) {
    unsigned symbol = take_symbol(s, &literals);
    if (symbol == END_OF_BLOCK) return;
    if (symbol < END_OF_BLOCK) put_byte(s, symbol);
    else copy_match(s, symbol - END_OF_BLOCK - 1, &distances);
  }
}

static void read_stored_block(struct stream *s) {
  take_bits(s, -s->bit % 8);
  unsigned length = take_bits(s, 16);
  if ((length ^ take_bits(s, 16)) != 0xffff) fail(s);
  while (length-- && !s->broken) put_byte(s, take_bits(s, 8));
}

static void read_fixed_block(struct stream *s) {
  uint8_t lengths[LITERAL_SYMBOLS + DISTANCE_SYMBOLS];
  for (unsigned i = 0; i < sizeof lengths; i++) lengths[i] = i < 144 ? 8 : i < 256 ? 9 : i < 280 ? 7 : i < 288 ? 8 : 5;
  read_symbols(s, lengths, LITERAL_SYMBOLS, DISTANCE_SYMBOLS);
}

static void read_dynamic_block(struct stream *s) {
  static const uint8_t order[LENGTH_SYMBOLS] = {16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15};
  unsigned literal_count = 257 + take_bits(s, 5);
  unsigned distance_count = 1 + take_bits(s, 5);
  unsigned listed = 4 + take_bits(s, 4);
  uint8_t lengths[LITERAL_SYMBOLS + DISTANCE_SYMBOLS] = {0};
  for (unsigned i = 0; i < listed; i++) lengths[order[i]] = (uint8_t)take_bits(s, 3);
  struct code length_code;
  build_code(s, &length_code, lengths, LENGTH_SYMBOLS);

  unsigned total = literal_count + distance_count;
  for (unsigned filled = 0; filled < total && !s->broken;) {
    unsigned symbol = take_symbol(s, &length_code);
    unsigned length = symbol < 16 ? symbol : 0;
    unsigned repeats = symbol < 16 ? 1 : symbol == 18 ? 11 + take_bits(s, 7) : 3 + take_bits(s, symbol - 14);
    if (symbol == 16) length = filled ? lengths[filled - 1] : fail(s);
    if (repeats > total - filled) repeats = fail(s);
    memset(lengths + filled, (int)length, repeats);
    filled += repeats;
  }
  read_symbols(s, lengths, literal_count, distance_count);
}

bool inflate_exactly(const uint8_t *in, size_t in_size, uint8_t *out, size_t out_size) {
  struct stream s = {.in = in, .bit_count = in_size * 8, .out = out, .capacity = out_size};
  for (bool last = false; !last && !s.broken;) {
    last = take_bits(&s, 1);
    switch (take_bits(&s, 2)) {
      case STORED_BLOCK: read_stored_block(&s); break;
      case FIXED_BLOCK: read_fixed_block(&s); break;
      case DYNAMIC_BLOCK: read_dynamic_block(&s); break;
      default: return false;
    }
  }
  return !s.broken && s.written == out_size;
}
