/* Gives each node its temperature and its ice, and each frozen site the laws of its liquid. frost.py explains it. */
#include "processes/heat/heat.h"

/* An update goes this far past the onset of frost, and changes frozen soil by no more than that many K. */
static const double PAST_ONSET = 1e-6, PAST_FILLING = 1e-3, LARGEST_UPDATE = 15;
/* Ice passes this share of the flow that it blocks, which keeps the pressure in full, frozen soil defined. */
static const double LEAK = 1e-9, TRACE_OF_WATER = 1e-6;

static inline Dual mix(double a, Dual x, double b, Dual y) {
  return (Dual){a * x.value + b * y.value, a * x.by_s + b * y.by_s, a * x.by_y + b * y.by_y};
}
static inline Dual product(Dual x, Dual y) {
  return (Dual){x.value * y.value, x.by_s * y.value + x.value * y.by_s, x.by_y * y.value + x.value * y.by_y};
}
static inline Dual ratio(Dual x, Dual y) {
  const double r = x.value / y.value;
  return (Dual){r, (x.by_s - r * y.by_s) / y.value, (x.by_y - r * y.by_y) / y.value};
}
static inline Dual chained(double value, double slope, Dual x) { return (Dual){value, slope * x.by_s, slope * x.by_y}; }
static inline Dual plus(Dual x, double constant) { return x.value += constant, x; }

static inline Dual get(const Frost *f, const Nodal *nodal, int field, size_t site) {
  const size_t sites = nodal->sites;
  return (Dual){AT(nodal->values, field, site), AT(nodal->slopes, field, site), AT(f->laws->cross, field, site)};
}
static inline void put(const Frost *f, Nodal *nodal, int field, size_t site, Dual x) {
  const size_t sites = nodal->sites;
  AT(nodal->values, field, site) = x.value, AT(nodal->slopes, field, site) = x.by_s;
  AT(f->laws->cross, field, site) = x.by_y;
}
/* For a site of heat, it is the water's unknown that is the second. */
static inline Dual swapped(Dual x) { return (Dual){x.value, x.by_y, x.by_s}; }

static inline Dual read_at(const Laws *laws, size_t at, int field, Dual x) {
  const double *row = laws->table + at * ROW;
  return chained(row[field] + row[FIELDS + field] * (x.value - laws->knots[at]), row[FIELDS + field], x);
}

/* The interval, from `low` to `high` - 1, in which h + weight × x reaches `sum`. It is often still `near`. */
static int interval_reaching(const Laws *laws, int low, int high, int near, double weight, double sum) {
  for (int tries = 0; high - low > 1; tries++) {
    int middle = near + tries;
    if (tries > 1 || middle <= low || middle >= high) middle = low + (high - low) / 2;
    if (laws->table[(size_t)middle * ROW + HEAD] + weight * laws->knots[middle] <= sum) low = middle; else high = middle;
  }
  return low;
}

/* Amends one site, whose liquid has the unknown x and is driven by that of d. Returns its ice. */
static Dual freeze_site(Frost *f, Nodal *nodal, int k, int at_x, Dual x, int at_d, Dual d, double full) {
  const Laws *laws = f->laws;
  const int own = f->site[k], liquid = f->liquid[k];
  const double floor = TRACE_OF_WATER - f->residual[k];
  const Dual total = get(f, nodal, THETA, own), drying = get(f, nodal, THETA, liquid);
  const Dual share = ratio(mix(1, drying, -1, read_at(laws, at_x, THETA, x)), plus(drying, floor));
  const Dual ice = product(share, plus(total, floor));
  /* A scanning curve has another K than the drying one. */
  const Dual scanning = ratio(plus(get(f, nodal, CONDUCTIVITY, own), TRACE), plus(get(f, nodal, CONDUCTIVITY, liquid), TRACE));
  const double open = exp(-f->impedance * (f->frozen[k] = share.value));
  /* Where the ice presses, K is cut as Φ is raised, or the flow to drier soil would fall as the pressure rose. */
  const Dual pressed = d.value < full ? read_at(laws, at_d, POTENTIAL, d) : (Dual){field_at(laws, POTENTIAL, liquid, full), 0, 0};
  const Dual cut = ratio(plus(read_at(laws, at_x, POTENTIAL, x), TRACE), plus(pressed, TRACE));
  const Dual passes = plus(mix(1 - LEAK, product(cut, chained(open, -f->impedance * open, share)), 0, cut), LEAK);
  /* K's steep part stays that of the liquid, since the ice's factor is not upwinded with it. */
  const Dual steep = mix(1, read_at(laws, at_d, STEEP, d), -1, read_at(laws, at_x, STEEP, x));
  for (int field = HEAD; field < FIELDS; field++) {
    if (field == PRESSURE) continue;
    const Dual value = mix(1, read_at(laws, at_d, field, d), -(field == CONDUCTIVITY || field == STEEP), steep);
    put(f, nodal, field, liquid, value), put(f, nodal, field, own, value);
  }
  put(f, nodal, THETA, liquid, mix(1, total, -1, ice));
  put(f, nodal, CONDUCTIVITY, own, product(scanning, product(passes, get(f, nodal, CONDUCTIVITY, liquid))));
  if (laws->shift && laws->shift[own]) {
    const Dual head = get(f, nodal, HEAD, own);
    double slope, factor = shifted_factor(laws, own, head.value, &slope);
    put(f, nodal, STRESS, own, chained(factor, slope, head));
  }
  return ice;
}

/* For a node below its onset, at the unknown y or else `held` at that temperature. Returns its temperature. */
static Dual freeze_node(Frost *f, Nodal *nodal, size_t n, double y, int held, double onset) {
  const Laws *laws = f->laws;
  const int i = f->water[n], t = f->heat[n], model = f->liquid[f->first[n]], *range = laws->first + laws->curve[model];
  const double s = nodal->s[i], latent = held ? 0 : f->clapeyron * f->latent[n], filling = f->filling[n], full = f->full[n];
  const Dual capped = {lesser(s, full), s < full, 0};
  const double sum = f->clapeyron * y + latent * capped.value;
  int *near = f->near + 2 * n;
  const int at_x = interval_reaching(laws, range[0], laws->last[model] + 1, range[0] + near[0], latent, sum);
  const double *row = laws->table + (size_t)at_x * ROW, slope = row[FIELDS + HEAD] + latent, knot = laws->knots[at_x];
  const Dual x = {lesser(knot + (sum - row[HEAD] - latent * knot) / slope, capped.value), latent * capped.by_s / slope,
                  !held * f->clapeyron / slope};

  const Dual ramp = {greater(capped.value - filling, 0) / (full - filling), (s > filling) * capped.by_s / (full - filling), 0};
  const Dual d = mix(1, mix(1, x, 1, product(ramp, mix(1, capped, -1, x))), s >= full, (Dual){s - full, 1, 0});
  f->liquids[2 * n] = x, f->liquids[2 * n + 1] = d;
  const int at_d = s > filling ? interval(laws->knots, range[0], range[1], range[0] + near[1], d.value) : at_x;
  near[0] = at_x - range[0], near[1] = at_d - range[0];

  Dual ice = {0};
  for (int k = f->first[n]; k < f->first[n + 1]; k++) {
    const int start = laws->first[laws->curve[f->liquid[k]]];
    ice = mix(1, ice, f->volume[k], freeze_site(f, nodal, k, start + near[0], x, start + near[1], d, full));
  }
  put(f, nodal, ICE, t, swapped(ice));

  const double past = PAST_FILLING * (full - filling);
  if (s <= filling) nodal->ceiling[i] = filling + past;
  else if (f->careful) nodal->floor[i] = greater(nodal->floor[i], filling - past);
  else nodal->floor[i] = filling - past, nodal->ceiling[i] = INFINITY;
  if (held) {
    nodal->floor[t] = nodal->ceiling[t] = y + f->latent[n] * (x.value - capped.value);
    return (Dual){y, 0, 0};
  }
  nodal->floor[t] = y - LARGEST_UPDATE, nodal->ceiling[t] = lesser(y + LARGEST_UPDATE, onset + PAST_ONSET);
  return mix(1 / f->clapeyron, read_at(laws, at_x, HEAD, x), 0, x);
}

/* The fluidity of water over that at 20 °C, by Vogel's equation, which does not hold far below freezing. */
static Dual fluidity(Dual temperature) {
  const double above = within(temperature.value, -10, 70) + 123.85, value = exp(507.88 * (1 / 143.85 - 1 / above));
  return chained(value, (fabs(temperature.value - 30) < 40) * value * 507.88 / (above * above), temperature);
}

void freeze(void *data, Nodal *nodal) {
  Frost *f = data;
  Laws *laws = f->laws;
  const size_t sites = nodal->sites;
  if (laws->crossed) memset(laws->cross, 0, FIELDS * sites * sizeof *laws->cross);
  laws->crossed = f->viscous ? SLIGHTLY : 0;
  for (size_t n = 0; n < f->nodes; n++) {
    const int t = f->heat[n], held = !isnan(f->given[t]);
    const double y = held ? f->given[t] : nodal->s[t];
    const double onset = f->freezes ? lesser(AT(nodal->values, HEAD, f->water[n]), 0) / f->clapeyron : -INFINITY;
    Dual temperature = {y, 0, !held};
    if (y < onset) {
      temperature = freeze_node(f, nodal, n, y, held, onset), laws->crossed = WHOLLY;
    } else {
      f->liquids[2 * n].value = NAN;
      nodal->floor[t] = held ? y : onset - PAST_ONSET, nodal->ceiling[t] = held ? y : INFINITY;
      AT(nodal->values, ICE, t) = AT(nodal->slopes, ICE, t) = 0;
      for (int k = f->first[n]; k < f->first[n + 1]; k++) {
        f->frozen[k] = 0;
        if (f->liquid[k] != f->site[k]) put(f, nodal, THETA, f->liquid[k], get(f, nodal, THETA, f->site[k]));
      }
    }
    put(f, nodal, TEMPERATURE, t, swapped(temperature));
    for (int k = f->first[n]; f->viscous && k < f->first[n + 1]; k++)
      put(f, nodal, CONDUCTIVITY, f->site[k], product(get(f, nodal, CONDUCTIVITY, f->site[k]), fluidity(temperature)));
  }
}

/* A sum of a node's h, Φ and θ with these weights, at the knot `at`, and its slope from there on. */
typedef struct { double head, potential, theta; } Gauge;
static inline double gauge(const Laws *laws, Gauge g, size_t at, int slope) {
  const double *row = laws->table + at * ROW + slope * FIELDS;
  return g.head * row[HEAD] + g.potential * row[POTENTIAL] + g.theta * laws->gauges[4 * at + 2 * slope];
}

/* The unknown at which the gauge has changed as its slope at x, in the interval `at`, foretells for `change`. */
static double follow_gauge(const Laws *laws, const int *range, int at, Gauge g, double x, double change) {
  const double wanted = gauge(laws, g, at, 0) + gauge(laws, g, at, 1) * (x + change - laws->knots[at]);
  int low = change > 0 ? at : range[0], high = change > 0 ? range[1] : at + 1;
  if (x + change >= laws->knots[at] && (at + 1 == range[1] || x + change < laws->knots[at + 1])) return x + change;
  while (high - low > 1) {
    const int middle = low + (high - low) / 2;
    if (gauge(laws, g, middle, 0) <= wanted) low = middle; else high = middle;
  }
  return greater(laws->knots[low] + (wanted - gauge(laws, g, low, 0)) / (gauge(laws, g, low, 1) + 1e-300), laws->knots[range[0]]);
}

/* The water's unknown at which a liquid at x is driven by d. */
static double pressing(double x, double d, double filling, double full) {
  const double middle = (filling + x) / 2, half = (filling - x) / 2;
  return d >= full ? d : middle + sqrt(half * half + (d - x) * (full - filling));
}

/* Sets the targets of the nodes that are frozen, or are about to be. */
void steer(void *data, const Nodal *nodal, Update update, double *target) {
  Frost *f = data;
  const Laws *laws = f->laws;
  const size_t sites = nodal->sites;
  f->careful = update.careful;
  for (size_t n = 0; f->freezes && n < f->own; n++) {
    const int i = f->water[n], t = f->heat[n], model = f->liquid[f->first[n]], *range = laws->first + laws->curve[model];
    const Dual x = f->liquids[2 * n], d = f->liquids[2 * n + 1];
    const double s = nodal->s[i], filling = f->filling[n], per_day = update.per_day;
    const int cycles = update.stalled && !isnan(x.value) && update.down[i] * (s - update.last[i]) > 0;
    const double by_s = -update.share * update.down[i] / (1 + cycles), by_y = -update.share * update.down[t] / (1 + cycles);
    const int is_given = !isnan(f->given[t]);
    if (isnan(x.value)) {
      const double wanted = nodal->s[t] + within(by_y, -INFINITY, laws->crossed == WHOLLY ? LARGEST_UPDATE : INFINITY);
      if (!is_given && wanted >= 0) target[t] = wanted;
      else if (!is_given)
        target[t] = greater(wanted, lesser(field_at(laws, HEAD, model, target[i]), 0) / f->clapeyron - PAST_ONSET);
      continue;
    }
    const Gauge g = {f->conduction + f->sensible * f->spacing[n] * per_day, s <= filling, f->spacing[n] * per_day};
    double liquid = follow_gauge(laws, range, range[0] + f->near[2 * n], g, x.value, x.by_s * by_s + x.by_y * by_y), total;
    if (update.held[i]) {
      total = s;
    } else if (s <= filling) {
      total = follow_gauge(laws, range, laws->last[model], (Gauge){0, 0, 1}, s, by_s);
      if (total <= liquid) total = lesser(liquid * (1 - 1e-9), s);
    } else {
      const double driving = d.value + d.by_s * by_s + d.by_y * by_y, lead = d.value - x.value;
      if (driving <= liquid) liquid = x.value + (liquid - x.value) * lead / (lead + liquid - driving + 1e-300), total = liquid;
      else total = pressing(lesser(liquid, f->full[n]), driving, filling, f->full[n]);
    }
    const double capped = lesser(target[i] = within(total, nodal->floor[i], nodal->ceiling[i]), f->full[n]);
    if (is_given) continue;
    liquid = lesser(liquid, capped);
    const double temperature = field_at(laws, HEAD, model, liquid) / f->clapeyron;
    const double coldest = AT(nodal->values, TEMPERATURE, t) - LARGEST_UPDATE;
    target[t] = liquid == capped ? temperature + PAST_ONSET : greater(temperature, coldest) + f->latent[n] * (liquid - capped);
  }
}
