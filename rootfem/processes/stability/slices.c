/* Bishop's and Spencer's methods, and the descent to a critical circle. circles.py explains them. */
#include "processes/stability/slices.h"

enum { PORE_HEAD, SATURATION, WEIGHT, COHESION, FRICTION, VALUES };
/* A slip whose factor is above this has nothing to drive it. */
static const double SAFE = 1e4;

/* A slice, as if the soil slid towards +x, so that its base dips by α that way. `weight` includes the loads, `push` is
 * their horizontal part, `bond` is the cohesion on its base, and `uplift` the force of the pore water there. */
typedef struct { double sin, cos, weight, push, bond, uplift, friction; } Slice;

/* The interval of rising `places` that holds x, and how far along it x is. */
static inline int placed(const double *places, int low, int high, double x, double *share) {
  for (high--; high - low > 1;) {
    const int middle = (low + high) / 2;
    if (places[middle] <= x) low = middle; else high = middle;
  }
  *share = within((x - places[low]) / (places[low + 1] - places[low] + 1e-300), 0, 1);
  return low;
}

static inline double joined(const double *values, int stride, int k, double share) {
  return values[stride * k] + share * (values[stride * (k + 1)] - values[stride * k]);
}

/* The values at a place, from the two nearest verticals: as far through the same layer in each if they have the same
 * layers, and else at the same depth. Returns the place's depth, or NaN below the base. */
static double soil_at(const Slope *s, double x, double z, double *found) {
  double across, down;
  const int left = placed(s->places, 0, s->lines, x, &across), *first = s->first_floor + left;
  const double depth = joined(s->top, 1, left, across) - z, *a = s->floors + first[0], *b = s->floors + first[1];
  const double deepest = b[-1] + across * (s->floors[first[2] - 1] - b[-1]);
  double depths[] = {depth, depth};
  if (s->matches[left]) {
    while (a + 2 < s->floors + first[1] && a[1] + across * (b[1] - a[1]) < depth) a++, b++;
    const double upper = a[0] + across * (b[0] - a[0]), lower = a[1] + across * (b[1] - a[1]);
    const double through = within((depth - upper) / (lower - upper + 1e-300), 1e-9, 1 - 1e-9);
    depths[0] = joined(a, 1, 0, through), depths[1] = joined(b, 1, 0, through);
  }
  memset(found, 0, VALUES * sizeof *found);
  for (int side = 0; side < 2; side++) {
    const int line = left + side, k = placed(s->depths, s->first[line], s->first[line + 1], depths[side], &down);
    for (int v = 0; v < VALUES; v++) found[v] += (side ? across : 1 - across) * joined(s->values + v, VALUES, k, down);
  }
  if (s->root_count) {
    const int k = placed(s->root_depths, 0, s->root_count, depth, &down);
    found[COHESION] += joined(s->root_cohesion, 1, k, down);
  }
  return depth > deepest * (1 + 1e-6) ? NAN : depth;
}

/* The loads on the ground up to a place, which `places` measure: along x, along z, and their moment about its start. */
static void loads_to(const Slope *s, const double *places, double place, double *sums) {
  double share;
  const int k = placed(places, 0, s->points, place, &share);
  const double x = joined(s->x, 1, k, share), run = x - s->x[k], rise = share * (s->z[k + 1] - s->z[k]);
  const double more = share * (s->pressure[k + 1] - s->pressure[k]), mean = s->pressure[k] + more / 2;
  const double lever = (s->x[k] - s->x[0]) * run + (s->z[k] - s->z[0]) * rise, square = run * run + rise * rise;
  sums[0] = s->loads[3 * k] + mean * rise, sums[1] = s->loads[3 * k + 1] - mean * run;
  sums[2] = s->loads[3 * k + 2] - mean * (lever + square / 2) - more * square / 12;
  for (const double *strip = s->strips; strip < s->strips + 3 * s->strip_count; strip += 3) {
    const double end = within(x, strip[0], strip[1]), force = strip[2] * (end - strip[0]);
    sums[1] -= force, sums[2] -= force * ((strip[0] + end) / 2 - s->x[0]);
  }
}

static void ground_at(const Slope *s, double along, double *x, double *z) {
  double share;
  const int k = placed(s->along, 0, s->points, along, &share);
  *x = joined(s->x, 1, k, share), *z = joined(s->z, 1, k, share);
}

static inline double on_arc(const Slip *c, double x) {
  return c->z - sqrt(greater(c->radius * c->radius - (x - c->x) * (x - c->x), 0));
}

/* Cuts the slices at even angles and at the bends. Returns their number, or 0 if the circle leaves the soil or is too
 * shallow. `driving` is the moment of all weights and loads over the radius. */
static int cut(const Slope *s, const Slip *c, int wanted, Slice *slices, double *driving) {
  double x, z, last_x, last_z, before[3], after[3], found[VALUES], moment = 0, deepest = 0;
  ground_at(s, c->start, &x, &z), ground_at(s, c->end, &last_x, &last_z);
  const double first_angle = atan2(x - c->x, c->z - z), turn = (atan2(last_x - c->x, c->z - last_z) - first_angle) / wanted;
  const double turn_sin = sin(turn), turn_cos = cos(turn), slack = 1e-9 * c->radius;
  double arm_x = x - c->x, arm_z = c->z - z, even = x;
  int count = 0, turns = 0;
  size_t bend = 0;
  loads_to(s, s->along, c->start, before);
  while (x < last_x - slack && count < MOST_SLICES) {
    while (even <= x + slack) {
      const double turned = arm_x * turn_cos + arm_z * turn_sin;
      arm_z = arm_z * turn_cos - arm_x * turn_sin, arm_x = turned;
      even = ++turns < wanted ? c->x + arm_x : last_x;
    }
    while (bend < s->bend_count && s->bends[bend] <= x + slack) bend++;
    const double next = bend < s->bend_count ? lesser(even, s->bends[bend]) : even, middle = (x + next) / 2;
    const double next_z = on_arc(c, next), width = next - x, length = sqrt(width * width + (z - next_z) * (z - next_z));
    const double depth = soil_at(s, middle, on_arc(c, middle), found);
    if (!(depth > -0.01 * s->shallowest - 1e-6 * c->radius)) return 0;
    if (next < last_x - slack) loads_to(s, s->x, next, after); else loads_to(s, s->along, c->end, after);
    const double push = after[0] - before[0], lift = after[1] - before[1], weight = found[WEIGHT] * width;
    const double pore = s->water * found[PORE_HEAD] * (found[PORE_HEAD] < 0 ? s->suction * found[SATURATION] : 1);
    moment += weight * (c->x - middle) + after[2] - before[2] - (c->x - s->x[0]) * lift + (c->z - s->z[0]) * push;
    slices[count++] = (Slice){(z - next_z) / length, width / length, weight - lift, push, found[COHESION] * length,
                              pore * length, found[FRICTION]};
    memcpy(before, after, sizeof after);
    x = next, z = next_z, deepest = greater(deepest, depth);
  }
  for (int k = 0; moment < 0 && k < count; k++) slices[k].sin *= -1, slices[k].push *= -1;
  *driving = fabs(moment) / c->radius;
  return deepest < s->shallowest ? 0 : count;
}

/* Solves Σ strength / (F cos α + sin α tan φ) = driving, above the largest F at which a denominator vanishes. */
static double bishop(const Slice *slices, int count, double driving) {
  double strengths[MOST_SLICES], pole = 0, factor = 0;
  for (int k = 0; k < count; k++) {
    const Slice *one = slices + k;
    strengths[k] = one->bond * one->cos + (one->weight - one->uplift * one->cos) * one->friction;
    pole = greater(pole, -one->sin * one->friction / one->cos), factor += strengths[k];
  }
  if (factor <= 0) return 0;
  if (!(factor < SAFE * driving)) return INFINITY;
  factor = greater(factor / driving, 1.2 * pole);
  for (int iteration = 0; iteration < 60; iteration++) {
    double sum = 0, slope = 0;
    for (int k = 0; k < count; k++) {
      const double inverse = 1 / (factor * slices[k].cos + slices[k].sin * slices[k].friction);
      sum += strengths[k] * inverse, slope += strengths[k] * inverse * inverse * slices[k].cos;
    }
    const double newton = factor + sum * (sum / driving - 1) / slope, halfway = (factor + pole) / 2;
    const double next = sum > 0 && slope > 0 ? greater(newton, halfway) : halfway;
    if (fabs(next - factor) < 1e-7 * (1 + factor)) return next;
    factor = next;
  }
  return factor;
}

/* Newton's method on the sum of the forces between slices, Q, and on the moments. It leaves a slip that has no solution
 * as it is. */
static void spencer_from(const Slice *slices, int count, double driving, Slip *c) {
  double factor = c->factor, angle = 0, weights = 0;
  for (int k = 0; k < count; k++) angle += slices[k].weight * slices[k].sin, weights += slices[k].weight;
  angle = 0.7 * asin(within(angle / weights, -0.9, 0.9));
  for (int iteration = 0; iteration < 30; iteration++) {
    const double dip_sin = sin(angle), dip_cos = cos(angle);
    double force[3] = {0}, moment[3] = {-driving, 0, 0}; /* each with its slopes by F and by the angle */
    for (const Slice *one = slices; one < slices + count; one++) {
      const double along = one->weight * one->sin + one->push * one->cos;
      const double strength = one->bond + (one->weight * one->cos - one->push * one->sin - one->uplift) * one->friction;
      const double near = one->cos * dip_cos + one->sin * dip_sin, off = one->sin * dip_cos - one->cos * dip_sin;
      const double m = factor * near + off * one->friction, q = (strength - factor * along) / m;
      if (!(m > 0)) return;
      const double by_factor = -(along + q * near) / m, by_angle = -q * (factor * off - near * one->friction) / m;
      force[0] += q, force[1] += by_factor, force[2] += by_angle;
      moment[0] += along + q * near, moment[1] += by_factor * near, moment[2] += by_angle * near + q * off;
    }
    const double whole = force[1] * moment[2] - force[2] * moment[1];
    const double more = (force[2] * moment[0] - force[0] * moment[2]) / whole;
    const double steeper = (force[0] * moment[1] - force[1] * moment[0]) / whole;
    const double share = lesser(1, 0.15 / greater(fabs(steeper), fabs(more) / factor));
    factor += share * more, angle += share * steeper;
    if (fabs(more) < 1e-7 * factor && fabs(steeper) < 1e-6) {
      c->factor = factor, c->angle = angle;
      return;
    }
  }
}

void judge_slip(const Slope *slope, Slip *slip, int wanted, int spencer) {
  Slice slices[MOST_SLICES];
  double driving;
  const int count = cut(slope, slip, wanted, slices, &driving);
  slip->factor = count ? bishop(slices, count, driving) : NAN, slip->angle = NAN;
  if (spencer && slip->factor > 0 && slip->factor < INFINITY) spencer_from(slices, count, driving, slip);
}

/* The straight line between a slip's ends: its middle, half its length, and the parts of its upward normal. */
typedef struct { double x, z, half, side, up; } Chord;

static Chord chord_of(const Slope *s, const double *trial) {
  double x[2], z[2];
  ground_at(s, trial[0], x, z), ground_at(s, trial[1], x + 1, z + 1);
  const double length = hypot(x[1] - x[0], z[1] - z[0]) + 1e-300;
  return (Chord){(x[0] + x[1]) / 2, (z[0] + z[1]) / 2, length / 2, (z[0] - z[1]) / length, (x[1] - x[0]) / length};
}

/* The largest half angle of an arc on a chord that keeps both ends below the centre, and the arc above a level. */
static double widest(Chord c, double level) {
  const double room = c.z - level, drop = c.side * c.half;
  const double tangent = (c.half * c.half - room * room) / (room * c.up + sqrt(greater(room * room - drop * drop, 0)) + 1e-300);
  return atan2(c.half, greater(tangent, fabs(drop) / c.up));
}

/* The bulge is a share of the widest angle above the base. */
Slip trial_slip(const Slope *s, const double *trial, int slices, int spencer) {
  Slip slip = {trial[0], trial[1], .factor = NAN, .angle = NAN};
  const Chord c = chord_of(s, trial);
  if (!(c.up > 0 && trial[2] > 0)) return slip;
  const double angle = trial[2] * widest(c, s->base), away = c.half / tan(angle);
  slip.x = c.x + away * c.side, slip.z = c.z + away * c.up, slip.radius = c.half / sin(angle);
  if (angle > 1e-3 && slices) judge_slip(s, &slip, slices, spencer);
  return slip;
}

static double factor_of(const Slope *slope, const double *trial, int slices, int spencer) {
  const double factor = trial_slip(slope, trial, slices, spencer).factor;
  return isnan(factor) ? INFINITY : factor;
}

void judge_trials(const Slope *slope, size_t count, const double *trials, int slices, double *factors) {
  for (size_t k = 0; k < count; k++) factors[k] = factor_of(slope, trials + 3 * k, slices, 0);
}

/* Move k of a round: each end and the bulge alone, each end at the same lowest level, and two that turn from round to
 * round. The last four follow a ridge, such as the floor of a weak layer. */
static void moved(const Slope *s, const double *trial, int k, int round, double reach, double *next) {
  const double turn = 2.39996 * (2 * round + k), lean = cos(1.1 * turn);
  const double moves[][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 2}, {1, 0, 0}, {0, 1, 0}, {cos(turn), sin(turn), 2 * lean}};
  const double *move = moves[k < 5 ? k : 5], span = reach * (trial[1] - trial[0]);
  next[0] = greater(trial[0] + span * move[0], 0), next[1] = lesser(trial[1] + span * move[1], s->along[s->points - 1]);
  next[2] = lesser(trial[2] * (1 + reach * move[2]), 1);
  if (k != 3 && k != 4) return;
  const Slip now = trial_slip(s, trial, 0, 0);
  const Chord c = chord_of(s, next);
  next[2] = lesser(widest(c, now.z - now.radius) / widest(c, s->base), 1);
}

/* A pattern search (Hooke and Jeeves 1961). Its steps are shares of the slip's span and bulge, and halve down to `least`. */
double descend(const Slope *s, double *trial, double step, double least, int slices, int spencer) {
  enum { TRIES = 14 };
  double best = factor_of(s, trial, slices, spencer), next[3];
  for (int round = 0; step >= least && round < 100; round++) {
    const double before = best, from[] = {trial[0], trial[1], trial[2]};
    for (int k = 0; k < TRIES + (best < before); k++) {
      const double onward[] = {2 * trial[0] - from[0], 2 * trial[1] - from[1], 2 * trial[2] - from[2]};
      if (k < TRIES) moved(s, trial, k / 2, round, k % 2 ? -step : step, next); else moved(s, onward, 0, 0, 0, next);
      const double factor = factor_of(s, next, slices, spencer);
      if (factor < best * (1 - 1e-6)) best = factor, memcpy(trial, next, sizeof next), k += k % 2 == 0;
    }
    if (!(best < before * (1 - 1e-4))) step /= 2;
  }
  return best;
}
