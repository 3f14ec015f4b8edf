/* Puts hysteretic sites on their scanning curves. scanning.py explains the memory. */
#include "processes/hysteresis/scanning.h"

/* A point has the unknown, and then θ and a root of K: as they were, on the drying and on the wetting curve. */
enum { UNKNOWN, HELD, DRYING = 3, WETTING = 5, POINT = 7 };
/* A site's constants: the root of K that is scaled, then θ and K at saturation with no air, the most that trapped
 * air takes from each, and their ranges on the drying curve. */
enum { ROOT, FULL, TRAPPED = 3, RANGE = 5, CONSTANTS = 7 };

static inline int wets(int level) { return level % 2 == 0; }

/* The level of the curve that reaches x from the last accepted point. */
static int level_at(const double *points, int last, double x) {
  const double from = points[last * POINT];
  int level = last + (wets(last) ? x < from : x > from);
  while (level > 2 && (wets(level) ? x > points[(level - 2) * POINT] : x < points[(level - 2) * POINT])) level -= 2;
  return level;
}

static const double LEAST_SLOPE = 1e-11; /* as in laws.py */

/* Maps a main curve's value and slope onto the scanning curve between two points. `own` and `main` are the places
 * of the quantity in a point. A loop that is lost in rounding keeps the main curve's slope, and no other loses all
 * of it, lest a node have no say in any equation. Where only the main curve is flat, the other is straight. */
static void scale(const double *from, const double *to, int own, int main, double x, double *value, double *slope) {
  const double rise = to[own] - from[own], span = to[main] - from[main];
  const double rounding = 1e-13 * greater(fabs(from[main]), fabs(from[own]));
  if (fabs(span) > rounding || fabs(rise) <= 10 * rounding) {
    const double factor = fabs(span) > rounding ? greater(rise / span, 0) : 1;
    *value = from[own] + factor * (*value - from[main]);
    *slope = greater(factor * *slope, lesser(*slope, LEAST_SLOPE));
  } else {
    const double straight = to[UNKNOWN] != from[UNKNOWN] ? rise / (to[UNKNOWN] - from[UNKNOWN]) : 0;
    *value = from[own] + (straight > 0 ? straight * (x - from[UNKNOWN]) : 0), *slope = greater(*slope, straight);
  }
}

static inline double root_of(double conductivity, double root) {
  return pow(greater(conductivity, 0) + TRACE, 1 / root);
}

/* Replaces θ and K of the drying curve, which `evaluate` has just looked up. */
void scan(const void *data, Nodal *nodal) {
  const Scanning *memory = data;
  const size_t sites = nodal->sites;
  double *values = nodal->values, *slopes = nodal->slopes;
  for (size_t k = 0; k < memory->count; k++) {
    const int site = memory->sites[k], last = memory->levels[k];
    const double *points = memory->points + k * memory->depth * POINT, x = nodal->s[memory->nodes[k]];
    const int level = level_at(points, last, x);
    memory->conductivity[k] = AT(values, CONDUCTIVITY, site);
    if (level == 1) continue;
    const double *from = points + (level < last ? level : last) * POINT, *to = points + (level - 2) * POINT;
    const int source = wets(level) ? memory->wetting[k] : site, main = wets(level) ? WETTING : DRYING;
    double theta = AT(values, THETA, source), capacity = AT(slopes, THETA, source);
    scale(from, to, HELD, main, x, &theta, &capacity);
    const double root = memory->constants[k * CONSTANTS + ROOT], along = AT(values, CONDUCTIVITY, source);
    double g = root_of(along, root), by_s = g / root / (greater(along, 0) + TRACE) * AT(slopes, CONDUCTIVITY, source);
    scale(from, to, HELD + 1, main + 1, x, &g, &by_s);
    const double conductivity = pow(g = greater(g, DBL_MIN), root);
    AT(values, THETA, site) = theta, AT(slopes, THETA, site) = capacity;
    AT(values, CONDUCTIVITY, site) = memory->conductivity[k] = greater(conductivity - TRACE, 0);
    AT(slopes, CONDUCTIVITY, site) = root * conductivity / g * by_s;
  }
}

/* What is left at saturation, after wetting from `value` on the drying curve (Land 1968). */
static double refilled(const double *constants, int which, double value) {
  const double full = constants[FULL + which], most = constants[TRAPPED + which], gone = full - value;
  return most > 0 && gone > 0 ? full - gone * most / (most + gone * (1 - most / constants[RANGE + which])) : full;
}

/* Makes room for two more points, by dropping the loop that differs least from the one around it. */
static void forget(double *points, int depth) {
  int least = 2;
  double smallest = INFINITY;
  for (int level = 2; level < depth - 4; level++) {
    const double *p = points + level * POINT + HELD;
    const double gap = fabs(p[0] - p[-2 * POINT]) + fabs(p[POINT] - p[-POINT]);
    if (gap < smallest) smallest = gap, least = level;
  }
  memmove(points + least * POINT, points + (least + 2) * POINT, (depth - least - 2) * POINT * sizeof *points);
}

/* Takes the state `nodal`, as `evaluate` has left it, as the last accepted point. */
void remember(const Scanning *memory, const Nodal *nodal) {
  const size_t sites = nodal->sites;
  const double *values = nodal->values;
  for (size_t k = 0; k < memory->count; k++) {
    const int site = memory->sites[k], drying = memory->drying[k], wetting = memory->wetting[k];
    const double *constants = memory->constants + k * CONSTANTS, root = constants[ROOT];
    const double x = nodal->s[memory->nodes[k]], conductivity = memory->conductivity[k];
    double *points = memory->points + k * memory->depth * POINT;
    int level = level_at(points, memory->levels[k], x);
    if (level == memory->depth) forget(points, level), level -= 2;
    const double point[POINT] = {
        x,
        AT(values, THETA, site), root_of(conductivity, root),
        AT(values, THETA, drying), root_of(AT(values, CONDUCTIVITY, drying), root),
        AT(values, THETA, wetting), root_of(AT(values, CONDUCTIVITY, wetting), root)};
    memcpy(points + (memory->levels[k] = level) * POINT, point, sizeof point);
    if (level == 1) {
      points[HELD] = refilled(constants, 0, point[HELD]);
      points[HELD + 1] = root_of(refilled(constants, 1, conductivity), root);
    }
  }
}
