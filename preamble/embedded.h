/* The interpreter that a pex carries. Only the larger preamble, `embedding`, has this part. */
#ifndef PREAMBLE_EMBEDDED_H
#define PREAMBLE_EMBEDDED_H

#include "config.h"
#include "self.h"

/* Replaces a first candidate `$PLZ_EMBEDDED/DIGEST/PROGRAM` with its path in the cache, unpacking it if need be.
   Exits when there is nowhere to put it. */
void provide_embedded(const struct self *self, struct config *config);

#endif
