#include "unpack.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "arena.h"
#include "log.h"
#include "text.h"

#define INTERPRETER_MEMBER ".deps/python.zip"

/* Far above any file of a Python, and low enough that a damaged size is not reported as a lack of memory. */
enum { LARGEST_FILE = 1 << 30 };

static const char *parent_of(const char *path) {
  const char *slash = find_last(path, "/");
  return prefix_of(path, slash ? (size_t)(slash - path) : 0);
}

const char *write_fault(void) {
  return errno == ENOSPC || errno == EDQUOT ? "no space left" : errno == EROFS ? "read-only" : error_text(errno);
}

bool make_directory(const char *path, mode_t mode) {
  if (mkdir(path, mode) == 0 || errno == EEXIST) return true;
  if (errno != ENOENT || !*parent_of(path) || !make_directory(parent_of(path), 0777)) return false;
  return mkdir(path, mode) == 0 || errno == EEXIST;
}

void remove_tree(const char *path) {
  struct stat status;
  DIR *directory = lstat(path, &status) == 0 && S_ISDIR(status.st_mode) ? opendir(path) : NULL;
  if (!directory) {
    unlink(path);
    return;
  }
  for (struct dirent *entry; (entry = readdir(directory));) {
    if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0) remove_tree(JOIN(path, "/", entry->d_name));
  }
  closedir(directory);
  rmdir(path);
}

static bool write_file(const char *path, const uint8_t *bytes, size_t size, mode_t mode) {
  int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
  if (file < 0) return false;
  for (ssize_t count; size > 0 && (count = write(file, bytes, size)) > 0; size -= (size_t)count) bytes += count;
  int cause = errno;
  if (close(file) != 0) return false;
  errno = cause;
  return size == 0;
}

static _Noreturn void die_damaged(const char *directory, const char *fault) {
  remove_tree(directory);
  die(JOIN("this pex is cut off or damaged (cannot read " INTERPRETER_MEMBER ": ", fault, "); copy or build it again"), "");
}

/* The arena frees nothing, so all files share one buffer. */
static uint8_t *buffer_for(size_t size) {
  static uint8_t *buffer;
  static size_t capacity;
  if (size > capacity) buffer = allocate(capacity = size * 2);
  return buffer;
}

/* The inner zip is read through the pex's own view. */
static const struct archive *outer;
static uint64_t inner_start;

static const uint8_t *inner_view(uint64_t offset, size_t length) { return outer->view(inner_start + offset, length); }

static const char *open_inner(const struct archive *pex, struct archive *inner, struct listing *listing) {
  struct entry entry;
  const char *fault = zip_find(pex, INTERPRETER_MEMBER, &entry);
  if (!fault) fault = zip_locate(pex, &entry, &inner_start);
  if (fault) return fault;
  outer = pex;
  *inner = (struct archive){.size = entry.packed_size, .view = inner_view};
  return zip_list(inner, listing);
}

const char *unpack_interpreter(const struct archive *pex, const char *directory) {
  struct archive inner;
  struct listing listing;
  const char *fault = open_inner(pex, &inner, &listing);
  if (fault) die_damaged(directory, fault);
  while (listing.next < listing.end) {
    struct entry entry;
    if ((fault = zip_next(&inner, &listing, &entry))) die_damaged(directory, fault);
    const char *path = JOIN(directory, "/", prefix_of(entry.name, entry.name_length));
    if (find_last(path + strlen(directory), "/../")) die_damaged(directory, "a name leads out of it");
    if (entry.size > LARGEST_FILE) die_damaged(directory, "a size is wrong");
    uint8_t *bytes = buffer_for((size_t)entry.size + 1);
    if ((fault = zip_extract(&inner, &entry, bytes))) die_damaged(directory, fault);

    bool written = make_directory(parent_of(path), 0777) &&
                   (S_ISLNK(entry.mode) ? symlink((const char *)bytes, path) == 0
                                        : write_file(path, bytes, (size_t)entry.size, entry.mode & 0755));
    if (!written) return write_fault();
  }
  return NULL;
}
