/* Allocates memory and never frees it, since the process is about to be replaced. */
#ifndef PREAMBLE_ARENA_H
#define PREAMBLE_ARENA_H

#include <stddef.h>

/* Never NULL: exits when memory has run out. */
void *allocate(size_t size);

#endif
