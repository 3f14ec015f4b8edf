/* The nodal laws. See laws.py. */
#pragma once
#include "solve/native/common.h"

/* As in laws.py. A row of the table has each field's value, each one's slope, the floor and the ceiling. */
enum { STORED, VALUE, EXCESS, SINK_FACTOR, FIELDS = 7, ROW = 2 * FIELDS + 2 };

/* `values` and `slopes` hold one row of `sites` numbers for each field. */
typedef struct {
  size_t sites;
  double *s, *values, *slopes, *floor, *ceiling;
} Nodal;

/* Newton's method would subtract a `share` of `down`, and came from `last`. A `careful` solve follows a failure. */
typedef struct {
  const double *down, *last;
  const char *held;
  double share, per_day;
  int stalled, careful;
} Update;

/* Site k reads the curve whose intervals are first[c] .. first[c + 1] - 1, with c = curve[k]. `last` remembers each
 * site's interval. A site reads its SINK_FACTOR at its value plus its `shift`, if any. Laws with a `memory` let
 * `recall` change what they have looked up.
 *
 * Laws with a `coupling` then let `amend` make the fields depend on a second unknown. It writes their slopes by that
 * to `cross`, and says how far they are `crossed`. The sites from amended[0] to amended[1] - 1 are left to it alone.
 * `steer` has the last word on the target of each update. */
enum { SLIGHTLY = 1, WHOLLY };
typedef struct {
  int *node, *curve, *first, *last;
  double *knots, *table, *gauges, *shift;
  void *memory;
  void (*recall)(const void *memory, Nodal *nodal);
  void *coupling;
  void (*amend)(void *coupling, Nodal *nodal);
  void (*steer)(void *coupling, const Nodal *nodal, Update update, double *target);
  size_t amended[2];
  double *cross;
  int crossed;
} Laws;

void evaluate(Laws *laws, Nodal *nodal);
double shifted_factor(const Laws *laws, size_t site, double value, double *slope);
void temper(const Laws *laws, const Nodal *nodal, size_t nodes, double per_day, double drag, double *target);

#ifndef DECLARATIONS_ONLY
#define AT(array, field, end) array[(field) * sites + (end)]

/* The interval from `low` to `high` - 1 that holds x. It is seldom far from `near`, so the search starts there. */
static inline int interval(const double *knots, int low, int high, int near, double x) {
  if (knots[near] <= x) {
    if (near + 1 == high || x < knots[near + 1]) return near;
    int reach = 1;
    for (low = near; low + reach < high && knots[low + reach] <= x; reach *= 4) low += reach;
    if (low + reach < high) high = low + reach;
  } else if (near > low) {
    int reach = 1;
    for (high = near; high - reach > low && !(knots[high - reach] <= x); reach *= 4) high -= reach;
    if (high - reach > low) low = high - reach;
  } else {
    return low;
  }
  for (int count = high - low; count > 1; count -= count / 2)
    low += knots[low + count / 2] <= x ? count / 2 : 0;
  return low;
}

static inline int interval_of(const Laws *laws, size_t site, double x) {
  const int *first = laws->first + laws->curve[site];
  return interval(laws->knots, first[0], first[1], laws->last[site], x);
}

static inline double field_at(const Laws *laws, int field, size_t site, double x) {
  const size_t at = interval_of(laws, site, x);
  return laws->table[at * ROW + field] + laws->table[at * ROW + FIELDS + field] * (x - laws->knots[at]);
}
#endif
