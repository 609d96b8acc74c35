/* Writing and removing trees of files, for the embedded interpreter. */
#ifndef PREAMBLE_UNPACK_H
#define PREAMBLE_UNPACK_H

#include <stdbool.h>
#include <sys/types.h>

#include "zip.h"

/* What `errno` says, after a failure to write. */
const char *write_fault(void);

/* Makes missing parents too. True if it was there already. */
bool make_directory(const char *path, mode_t mode);

/* Removes as much as it can. Links are not followed. */
void remove_tree(const char *path);

/* Fills the new `directory`. NULL on success, else why it could not be written. Exits when the pex is damaged. */
const char *unpack_interpreter(const struct archive *pex, const char *directory);

#endif
