#include "zip.h"

#include <string.h>

#include "arena.h"
#include "inflate.h"
#include "text.h"

/* Signatures and fixed sizes of the records, from PKWARE's APPNOTE. */
enum { LOCAL = 0x04034b50, ENTRY = 0x02014b50, END = 0x06054b50, END64 = 0x06064b50, LOCATOR = 0x07064b50 };
enum { LOCAL_SIZE = 30, ENTRY_SIZE = 46, END_SIZE = 22, END64_SIZE = 56, LOCATOR_SIZE = 20 };
enum { STORED = 0, DEFLATED = 8, ENCRYPTED_FLAG = 1, ZIP64_EXTRA = 1, LONGEST_COMMENT = 0xffff };

static const char BROKEN_DIRECTORY[] = "the zip directory is damaged";

static uint64_t little_endian(const uint8_t *bytes, unsigned width) {
  uint64_t value = 0;
  while (width--) value = value << 8 | bytes[width];
  return value;
}

/* NULL when the range is not all inside the archive. An offset that wrapped below zero is caught here too. */
static const uint8_t *bytes_at(const struct archive *archive, uint64_t offset, size_t length) {
  return offset <= archive->size && length <= archive->size - offset ? archive->view(offset, length) : NULL;
}

static const uint8_t *record_at(const struct archive *archive, uint64_t offset, size_t length, uint32_t signature) {
  const uint8_t *record = bytes_at(archive, offset, length);
  return record && little_endian(record, 4) == signature ? record : NULL;
}

/* The record must end the file: otherwise a cut-off pex could pass for one of the wheels that it stores. */
static const uint8_t *find_end_record(const struct archive *archive, size_t longest_comment, uint64_t *offset) {
  size_t length = END_SIZE + longest_comment;
  if (length > archive->size) length = (size_t)archive->size;
  const uint8_t *tail = bytes_at(archive, archive->size - length, length);
  for (size_t from_end = END_SIZE; from_end <= length; from_end++) {
    const uint8_t *record = tail + length - from_end;
    *offset = archive->size - from_end;
    if (little_endian(record, 4) == END && little_endian(record + 20, 2) == from_end - END_SIZE) return record;
  }
  return NULL;
}

const char *zip_list(const struct archive *archive, struct listing *listing) {
  uint64_t end;
  const uint8_t *record = find_end_record(archive, 0, &end);
  if (!record) record = find_end_record(archive, LONGEST_COMMENT, &end);
  if (!record) return "the end of the zip archive is missing";
  uint64_t size = little_endian(record + 12, 4);
  uint64_t recorded_start = little_endian(record + 16, 4);

  /* The locator's own offset is no use when offsets are shifted, so look just before it, as Python does. */
  uint64_t end64 = end - LOCATOR_SIZE - END64_SIZE;
  record = record_at(archive, end64, END64_SIZE + LOCATOR_SIZE, END64);
  if (record && little_endian(record + END64_SIZE, 4) == LOCATOR) {
    end = end64;
    size = little_endian(record + 40, 8);
    recorded_start = little_endian(record + 48, 8);
  }
  if (size > end || recorded_start > end - size) return BROKEN_DIRECTORY;
  *listing = (struct listing){.next = end - size, .end = end, .shift = end - size - recorded_start};
  return NULL;
}

/* Replaces each field that did not fit in 32 bits with its value from the zip64 extra field. */
static bool widen(struct entry *entry, const uint8_t *extra, size_t left) {
  uint64_t *fields[] = {&entry->size, &entry->packed_size, &entry->offset};
  while (left >= 4) {
    size_t length = 4 + (size_t)little_endian(extra + 2, 2);
    if (length > left) break;
    if (little_endian(extra, 2) == ZIP64_EXTRA) {
      for (size_t i = 0, at = 4; i < 3; i++) {
        if (*fields[i] != UINT32_MAX) continue;
        if (at + 8 > length) return false;
        *fields[i] = little_endian(extra + at, 8);
        at += 8;
      }
    }
    extra += length;
    left -= length;
  }
  return true;
}

const char *zip_next(const struct archive *archive, struct listing *listing, struct entry *entry) {
  uint64_t at = listing->next;
  const uint8_t *record = record_at(archive, at, ENTRY_SIZE, ENTRY);
  if (!record) return BROKEN_DIRECTORY;
  size_t name_length = (size_t)little_endian(record + 28, 2);
  size_t extra_length = (size_t)little_endian(record + 30, 2);
  listing->next += ENTRY_SIZE + name_length + extra_length + little_endian(record + 32, 2);
  if (listing->next > listing->end) return BROKEN_DIRECTORY;

  record = bytes_at(archive, at, ENTRY_SIZE + name_length + extra_length);
  *entry = (struct entry){
      .name = (const char *)record + ENTRY_SIZE,
      .name_length = name_length,
      .flags = (unsigned)little_endian(record + 8, 2),
      .method = (unsigned)little_endian(record + 10, 2),
      .crc = (uint32_t)little_endian(record + 16, 4),
      .packed_size = little_endian(record + 20, 4),
      .size = little_endian(record + 24, 4),
      .mode = (unsigned)little_endian(record + 40, 2),
      .offset = little_endian(record + 42, 4),
  };
  if (!widen(entry, record + ENTRY_SIZE + name_length, extra_length)) return BROKEN_DIRECTORY;
  entry->offset += listing->shift;
  return NULL;
}

const char *zip_find(const struct archive *archive, const char *name, struct entry *entry) {
  struct listing listing;
  const char *fault = zip_list(archive, &listing);
  while (!fault) {
    fault = listing.next < listing.end ? zip_next(archive, &listing, entry) : "no such member in the zip archive";
    if (!fault && entry->name_length == strlen(name) && memcmp(entry->name, name, entry->name_length) == 0) break;
  }
  return fault;
}

static uint32_t crc32_of(const uint8_t *bytes, size_t size) {
  uint32_t crc = UINT32_MAX;
  for (size_t i = 0; i < size; i++) {
    crc ^= bytes[i];
    for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc;
}

const char *zip_locate(const struct archive *archive, const struct entry *entry, uint64_t *start) {
  if (entry->flags & ENCRYPTED_FLAG) return "it is encrypted";
  if (entry->method != STORED && entry->method != DEFLATED) return "it is neither stored nor deflated";
  const uint8_t *header = record_at(archive, entry->offset, LOCAL_SIZE, LOCAL);
  if (!header) return "it is not where the zip directory says";
  *start = entry->offset + LOCAL_SIZE + little_endian(header + 26, 2) + little_endian(header + 28, 2);
  bool fits = *start <= archive->size && entry->packed_size <= archive->size - *start;
  return fits && (entry->method != STORED || entry->packed_size == entry->size) ? NULL : "its size is wrong";
}

const char *zip_extract(const struct archive *archive, const struct entry *entry, uint8_t *bytes) {
  uint64_t start;
  const char *fault = zip_locate(archive, entry, &start);
  if (fault) return fault;
  size_t size = (size_t)entry->size, packed_size = (size_t)entry->packed_size;
  const uint8_t *packed = archive->view(start, packed_size);
  if (entry->method == STORED) memcpy(bytes, packed, size);
  else if (!inflate_exactly(packed, packed_size, bytes, size)) return "its compressed data is damaged";
  bytes[size] = '\0';
  return crc32_of(bytes, size) == entry->crc ? NULL : "its checksum is wrong";
}

const char *zip_read(const struct archive *archive, const char *name, struct member *member) {
  struct entry entry;
  const char *fault = zip_find(archive, name, &entry);
  if (fault) return fault;
  if (entry.size > ZIP_MEMBER_LIMIT || entry.packed_size > 2 * ZIP_MEMBER_LIMIT) return "it is over the limit of 1 MiB";
  *member = (struct member){.bytes = allocate((size_t)entry.size + 1), .size = (size_t)entry.size};
  return zip_extract(archive, &entry, (uint8_t *)member->bytes);
}
