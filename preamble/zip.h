/* Reads one small member of a zip that may have anything in front of it. */
#ifndef PREAMBLE_ZIP_H
#define PREAMBLE_ZIP_H

#include <stddef.h>
#include <stdint.h>

enum { ZIP_MEMBER_LIMIT = 1 << 20 };

struct archive {
  uint64_t size;
  /* Gives bytes that last until the next call. The range always lies inside the archive. */
  const uint8_t *(*view)(uint64_t offset, size_t length);
};

struct member {
  /* Followed by a NUL. */
  char *bytes;
  size_t size;
};

/* NULL on success, else what is wrong. The directory is read only as far as the member's entry. */
const char *zip_read(const struct archive *archive, const char *name, struct member *member);

#endif
