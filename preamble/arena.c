#include "arena.h"

#include <sys/mman.h>
#include <unistd.h>

enum { CHUNK_SIZE = 256 * 1024, ALIGNMENT = 16 };

void *allocate(size_t size) {
  static char *next;
  static size_t left;
  size = (size / ALIGNMENT + 1) * ALIGNMENT;
  if (size > left) {
    left = size + CHUNK_SIZE;
    next = mmap(NULL, left, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
  }
  if (next == MAP_FAILED) {
    static const char complaint[] = "pex: fatal: out of memory\n";
    (void)!write(STDERR_FILENO, complaint, sizeof complaint - 1);
    _exit(1);
  }
  left -= size;
  next += size;
  return next - size;
}
