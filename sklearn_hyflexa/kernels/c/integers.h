/* The ArrayOps of vector.h for data of one byte, but for the rough ones, which are NULL. */
#ifndef HYFLEXA_INTEGERS_H
#define HYFLEXA_INTEGERS_H

#include "vector.h"

/* The fastest that this processor can run, or those that any can. */
const ArrayOps *hyflexa_integer_ops(int is_signed, int portable);

#endif
