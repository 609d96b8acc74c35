/* Reads a zip that may have anything in front of it. */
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

/* The steps of `zip_read`, for larger members and whole archives. Each gives NULL on success, else what is wrong. */

/* The entries that are still to be read. */
struct listing {
  uint64_t next, end;
  /* What to add to a recorded offset: not 0 when the zip was written alone and the preamble put in front later. */
  uint64_t shift;
};

struct entry {
  uint64_t size, packed_size, offset;
  /* Not followed by a NUL, and valid until the archive is next read. */
  const char *name;
  size_t name_length;
  uint32_t crc;
  unsigned flags, method, mode;
};

const char *zip_list(const struct archive *archive, struct listing *listing);
const char *zip_next(const struct archive *archive, struct listing *listing, struct entry *entry);
const char *zip_find(const struct archive *archive, const char *name, struct entry *entry);
/* Where the packed bytes start. They all lie inside the archive. */
const char *zip_locate(const struct archive *archive, const struct entry *entry, uint64_t *start);
/* `bytes` has room for the member and a NUL. */
const char *zip_extract(const struct archive *archive, const struct entry *entry, uint8_t *bytes);

#endif
