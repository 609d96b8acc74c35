/* File names. */
#ifndef PREAMBLE_PATHS_H
#define PREAMBLE_PATHS_H

/* `name` in each directory of PATH, in order, then a NULL. */
const char **places_on_path(const char *name);

/* Like realpath, which would take a seventh of the size budget and in older musl needs /proc. The root is "". */
const char *real_path_of(const char *path);

/* The first bytes of the file, as a string, when it starts with "#!"; else NULL. */
const char *script_head(const char *path);

#endif
