/* Looks up the laws at every site. See laws.py. */
#include "solve/native/laws.h"

/* A site's SINK_FACTOR at a value plus its shift, and the slope of that by the value. */
double shifted_factor(const Laws *laws, size_t site, double value, double *slope) {
  int low = laws->first[laws->curve[site]], high = laws->first[laws->curve[site] + 1];
  value += laws->shift[site];
  while (high - low > 1) {
    const int middle = low + (high - low) / 2;
    if (laws->table[(size_t)middle * ROW + VALUE] <= value) low = middle; else high = middle;
  }
  const double *row = laws->table + (size_t)low * ROW;
  *slope = row[FIELDS + VALUE] > 0 ? row[FIELDS + SINK_FACTOR] / row[FIELDS + VALUE] : 0;
  return row[SINK_FACTOR] + *slope * (value - row[VALUE]);
}

static void look_up(Laws *laws, Nodal *nodal, size_t from, size_t to) {
  const size_t sites = nodal->sites;
  double *restrict values = nodal->values, *restrict slopes = nodal->slopes;
  for (size_t k = from; k < to; k++) laws->last[k] = interval_of(laws, k, nodal->s[laws->node[k]]);
  for (size_t k = from; k < to; k++) {
    const size_t at = laws->last[k];
    const double *restrict row = laws->table + at * ROW, beyond = nodal->s[laws->node[k]] - laws->knots[at];
    for (int f = 0; f < FIELDS; f++) {
      AT(values, f, k) = row[f] + row[FIELDS + f] * beyond;
      AT(slopes, f, k) = row[FIELDS + f];
    }
    nodal->floor[k] = row[2 * FIELDS], nodal->ceiling[k] = row[2 * FIELDS + 1];
  }
}

/* Fills `nodal` from its own unknowns. */
void evaluate(Laws *laws, Nodal *nodal) {
  const size_t sites = nodal->sites;
  double *values = nodal->values, *slopes = nodal->slopes;
  look_up(laws, nodal, 0, laws->amended[0]), look_up(laws, nodal, laws->amended[1], sites);
  for (size_t k = 0; laws->shift && k < sites; k++) {
    if (!laws->shift[k]) continue;
    double slope;
    AT(values, SINK_FACTOR, k) = shifted_factor(laws, k, AT(values, VALUE, k), &slope);
    AT(slopes, SINK_FACTOR, k) = slope * AT(slopes, VALUE, k);
  }
  if (laws->recall) laws->recall(laws->memory, nodal);
  if (laws->amend) laws->amend(laws->coupling, nodal);
}

/* A node's gauge is water × per_day + flow + s × per_unknown. Its table has both values, then both slopes. */
typedef struct { const double *table, *knots; double per_day, per_unknown; } Gauge;

static double gauge_at(Gauge g, size_t at) {
  return g.table[4 * at] * g.per_day + g.table[4 * at + 1] + g.knots[at] * g.per_unknown;
}

static double gauge_slope(Gauge g, size_t at) {
  return g.table[4 * at + 2] * g.per_day + g.table[4 * at + 3] + g.per_unknown;
}

/* Shortens the rise from the last evaluation to `target`, where the laws steepen on the way.
 *
 * At the dry end the slopes are next to nothing, so a drop of water asks for a vast change in s. The node is given
 * that drop instead: if its gauge would gain more than twice what its slope foretold, it gains just that. */
void temper(const Laws *laws, const Nodal *nodal, size_t nodes, double per_day, double drag, double *target) {
  const double *knots = laws->knots, *s = nodal->s;
  for (size_t k = 0; k < nodes; k++) {
    const int from = laws->last[k], end = laws->first[laws->curve[k] + 1];
    const double wanted = lesser(target[k], nodal->ceiling[k]);
    if (!(from + 1 < end && wanted > knots[from + 1])) continue;
    const Gauge g = {laws->gauges, knots, per_day, drag * laws->gauges[4 * (size_t)end - 1]};
    const double slope = gauge_slope(g, from), gain = slope * (target[k] - s[k]);
    const double start = gauge_at(g, from) + slope * (s[k] - knots[from]);
    if (!(slope > 0)) continue;
    int low = from, high = laws->last[k] = interval_of(laws, k, wanted);
    if (gauge_at(g, high) <= start + 2 * gain) continue;
    while (high - low > 1) {
      const int middle = low + (high - low) / 2;
      if (gauge_at(g, middle) <= start + gain) low = middle; else high = middle;
    }
    const double reached = knots[low] + (start + gain - gauge_at(g, low)) / gauge_slope(g, low);
    target[k] = fmax(fmin(reached, knots[high]), knots[from + 1]);
  }
}
