/* Raw DEFLATE (RFC 1951), written for size: the one input it sees is a few hundred bytes. */
#ifndef PREAMBLE_INFLATE_H
#define PREAMBLE_INFLATE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* True when `in` starts with a valid stream that yields exactly `out_size` bytes. */
bool inflate_exactly(const uint8_t *in, size_t in_size, uint8_t *out, size_t out_size);

#endif
