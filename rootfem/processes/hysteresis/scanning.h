/* Scanning curves. See scanning.py. */
#pragma once
#include "scheme/laws.h"

/* Site k of `count` has `depth` points, of which those up to levels[k] are in use. `conductivity` is what the last
 * scan gave it, before any frost. */
typedef struct {
  size_t count;
  int depth;
  int *sites, *nodes, *drying, *wetting, *levels;
  double *constants, *points, *conductivity;
} Scanning;

void scan(const void *data, Nodal *nodal);
void remember(const Scanning *memory, const Nodal *nodal);
