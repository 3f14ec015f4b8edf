/* The balance of heat at each node, and its books. transport.py explains it. */
#include "processes/heat/heat.h"

/* The share of the heat moved that may go unexplained, and that of a step's error that Newton's method may add. */
static const double BALANCE = 3e-7, UNSOLVED = 0.1;
/* An error in the ice content counts as this many K. */
static const double ICE_AS_KELVINS = 10;

/* Takes the weights of the earlier stages, per day, and the temperatures that the boundaries hold. Where nothing is
 * below 0 °C, only a stray iteration could freeze, so none may. */
void prepare_heat(Heat *h, double start, double inner, int pinned) {
  Frost *f = h->frost;
  int cold = pinned;
  for (size_t n = 0; n < h->own && !h->steady; n++) cold |= h->now.temperature[n] < 0;
  for (size_t p = 0; p < h->ports; p++) cold |= h->outer[p] < 0;
  f->careful = 0, f->freezes = h->may_freeze && total_of_ranks(h->system->layout, cold);
  h->weights[0] = start / h->system->span, h->weights[1] = inner / h->system->span, h->pinned = pinned;
  for (size_t p = 0; p < h->ports; p++) f->given[f->heat[h->port_node[p]]] = NAN;
  for (size_t p = 0; p < h->ports; p++)
    if (h->transfer[p] == INFINITY) f->given[f->heat[h->port_node[p]]] = h->outer[p];
  spread(h->system->layout, f->given);
}

/* From each site's water and the share of it that is frozen. A material has a table for each of the two states. */
void take_conductivities(Heat *h) {
  const Frost *f = h->frost;
  const double *theta = h->system->nodal->values + THETA * h->system->nodal->sites;
  for (int k = 0; k < f->first[f->nodes]; k++) {
    const double place = fmin(fmax(theta[f->site[k]] / h->wettest[h->material[k]], 0), 1 - 1e-12) * (h->points - 1);
    const double *thawed = h->tables + 2 * h->points * h->material[k] + (int)place, *frozen = thawed + h->points;
    const double beyond = place - (int)place, share = within(f->frozen[k], 0, 1);
    h->conductivity[k] = (1 - share) * (thawed[0] + beyond * (thawed[1] - thawed[0])) +
                         share * (frozen[0] + beyond * (frozen[1] - frozen[0]));
  }
}

void measure_heat(Heat *h, Content *c) {
  const Frost *f = h->frost;
  const Nodal *nodal = h->system->nodal;
  const size_t sites = nodal->sites;
  for (size_t n = 0; n < h->own; n++) {
    const double t = c->temperature[n] = AT(nodal->values, TEMPERATURE, f->heat[n]);
    const double ice = c->ice[n] = AT(nodal->values, ICE, f->heat[n]);
    c->water[n] = h->system->storage[f->water[n]];
    h->capacity[n] = h->solid[n] + c->water[n] - (1 - h->ice_capacity) * ice;
    c->heat[n] = h->capacity[n] * t - h->latent_heat * ice;
  }
}

static inline double rate_of(const Heat *h, double value, double start, double inner) {
  return h->weights[0] * (value - start) + h->weights[1] * (value - inner);
}

/* Finds the water's flows, and what each node takes in from beyond the soil, which it leaves in `work`. That water has
 * the temperature that `reference` holds at the node's heat.
 *
 * Where that is the node's own, the flow carries off what its neighbours conduct to it. An edge of negative conductance
 * would then drive it away from them without bound. So at the node's water, `reference` holds the share of such
 * conductances that is kept. */
static void follow_the_water(Heat *h, const Nodal *nodal) {
  const Frost *f = h->frost;
  Layout *layout = h->system->layout;
  const size_t count = h->flow->edges;
  memset(h->flows, 0, (count + 1) * sizeof *h->flows);
  if (f->laws->crossed) {
    Nodal other = *nodal;
    other.slopes = f->laws->cross;
    edge_flow(h->flow, &other, h->flows, h->by_heat);
    memset(h->flows, 0, (count + 1) * sizeof *h->flows);
  }
  edge_flow(h->flow, nodal, h->flows, h->by_water);
  memset(h->work, 0, layout->size * sizeof *h->work);
  for (size_t e = 0; e < h->edges; e++) {
    const double flow = h->flowing[e] < 0 ? 0 : h->flows[h->flowing[e]];
    h->work[f->water[h->ends[e]]] += flow, h->work[f->water[h->ends[h->edges + e]]] -= flow;
  }
  collect(layout, h->work);
  for (size_t n = 0; n < h->own; n++) {
    h->work[f->water[n]] += rate_of(h, h->last.water[n], h->now.water[n], h->inner.water[n]);
    h->reference[f->heat[n]] = h->last.temperature[n];
  }
  for (size_t n = 0; h->obtuse && n < h->own; n++)
    h->reference[f->water[n]] = within(1 - h->work[f->water[n]] / (h->stiffness[n] * h->conductivity[f->first[n]]), 0, 1);
  for (size_t p = 0; p < h->ports; p++) {
    const int n = h->port_node[p];
    if (h->work[f->water[n]] > 0) h->reference[f->heat[n]] = h->entering[p], h->reference[f->water[n]] = 1;
  }
  spread(layout, h->reference);
}

/* Adds conduction and advection to `left`. An edge's Jacobian is by row, then by end, and then by heat and water. */
__attribute__((always_inline)) static inline void add_edges(Heat *h, const Nodal *nodal, double *restrict jacobian,
                                                            const int crossed) {
  const Frost *f = h->frost;
  const size_t sites = nodal->sites, edges = h->edges, count = h->flow->edges;
  const double *temperature = nodal->values + TEMPERATURE * sites, *by_y = nodal->slopes + TEMPERATURE * sites;
  const double *by_s = f->laws->cross + TEMPERATURE * sites;
  for (size_t e = 0; e < edges; e++, jacobian += 8) {
    const int ends[] = {f->heat[h->ends[e]], f->heat[h->ends[edges + e]]}, w = h->flowing[e];
    const double flow = w < 0 ? 0 : h->flows[w], fall = temperature[ends[0]] - temperature[ends[1]];
    double conduction = h->conductance[e] * (h->conductivity[h->entries[e]] + h->conductivity[h->entries[edges + e]]) / 2;
    if (conduction < 0)
      conduction *= h->reference[f->water[h->ends[e]]] * h->reference[f->water[h->ends[edges + e]]];
    /* Advection is central, but leans upstream as far as it would otherwise make ripples. */
    const double lean = fabs(flow) * (0.5 - h->dispersion[e]) > greater(conduction, 0) ? 0.5 : h->dispersion[e];
    const double mixing = lean * fabs(flow) + (lean == 0.5 ? lesser(conduction, 1e-6 * conduction) : conduction);
    const double mean = temperature[ends[1]] + fall / 2, passed = flow * mean + mixing * fall;
    const double by_flow = mean + copysign(lean, flow) * fall;
    h->left[ends[0]] += passed, h->left[ends[1]] -= passed;
    for (int end = 0; end < 2; end++) {
      const double by_temperature = flow / 2 + (end ? -mixing : mixing);
      const double flow_by_s = w < 0 ? 0 : h->by_water[end * count + w];
      const double flow_by_y = w < 0 ? 0 : h->by_heat[end * count + w];
      for (int row = 0; row < 2; row++) {
        const double sign = row ? -1 : 1, excess = by_flow - h->reference[ends[row]];
        jacobian[4 * row + 2 * end] = sign * (by_temperature * by_y[ends[end]] + (crossed ? excess * flow_by_y : 0));
        jacobian[4 * row + 2 * end + 1] = sign * ((crossed ? by_temperature * by_s[ends[end]] : 0) + excess * flow_by_s);
      }
    }
  }
}

/* Adds what each own node stores, and exchanges with the boundaries and by water from beyond the soil. */
static void add_nodes(Heat *h, const Nodal *nodal, double *jacobian) {
  const Frost *f = h->frost;
  const System *system = h->system;
  const size_t sites = nodal->sites;
  const double per_day = h->weights[0] + h->weights[1], *slopes = nodal->slopes, *cross = f->laws->cross;
  memset(h->rates, 0, h->lines * sizeof *h->rates);
  for (size_t n = 0; n < h->own; n++) {
    const int t = f->heat[n];
    const double temperature = h->last.temperature[n], taken = h->work[f->water[n]], reference = h->reference[t];
    const double by_ice = -per_day * ((1 - h->ice_capacity) * temperature + h->latent_heat);
    const double by_temperature = per_day * h->capacity[n] - (reference == temperature) * taken;
    h->left[t] += rate_of(h, h->last.heat[n], h->now.heat[n], h->inner.heat[n]) - reference * taken;
    h->rates[h->lines - 1] -= reference * taken;
    jacobian[2 * n] = by_temperature * AT(slopes, TEMPERATURE, t) + by_ice * AT(slopes, ICE, t);
    jacobian[2 * n + 1] = by_temperature * AT(cross, TEMPERATURE, t) + by_ice * AT(cross, ICE, t);
  }
  for (size_t k = 0; k < system->stored; k++) {
    const size_t n = system->rows[k]; /* the soil's own nodes are the first rows */
    if (n < h->own)
      jacobian[2 * n + 1] += per_day * (h->last.temperature[n] - h->reference[f->heat[n]]) *
                             system->weights[k] * slopes[system->picks[k]];
  }
  for (size_t p = 0; p < h->ports; p++) {
    if (h->transfer[p] == INFINITY) continue;
    const int n = h->port_node[p], t = f->heat[n];
    const double conductance = h->port_area[p] * h->transfer[p], lost = conductance * (h->last.temperature[n] - h->outer[p]);
    h->left[t] += lost, h->rates[h->port_line[p]] += lost;
    jacobian[2 * n] += conductance * AT(slopes, TEMPERATURE, t), jacobian[2 * n + 1] += conductance * AT(cross, TEMPERATURE, t);
  }
  for (size_t p = h->ports; p--;) { /* of two boundaries that hold a node, the last one counts */
    const int t = f->heat[h->port_node[p]];
    if (h->transfer[p] == INFINITY) h->rates[h->port_line[p]] -= h->left[t], h->left[t] = 0;
  }
}

/* Whether the residual is small enough, in each node and in its sum. */
static int is_solved(Heat *h) {
  const Frost *f = h->frost;
  const double per_day = h->weights[0] || h->weights[1] ? 1 / h->system->span : 0;
  const double allowed = UNSOLVED * allowed_error(h) / h->slack;
  double sums[3] = {0};
  int solved = 1;
  for (size_t n = 0; n < h->own; n++) {
    const double left = h->left[f->heat[n]];
    solved &= fabs(left) <= allowed * h->capacity[n] * per_day + 1e-8 * h->stiffness[n];
    sums[0] += left;
    sums[1] += 1e-14 * (h->stiffness[n] * (1 + fabs(h->last.temperature[n])) + fabs(h->last.heat[n]) * per_day);
  }
  for (size_t k = 0; k < h->lines; k++) sums[2] += fabs(h->rates[k]);
  sum_over_ranks(h->system->layout, sums, 3);
  return solved && fabs(sums[0]) <= BALANCE * (per_day ? h->moved * per_day : sums[2]) + sums[1];
}

double heat_flow(void *data, const Nodal *nodal, double *residual, double *jacobian) {
  Heat *h = data;
  const Frost *f = h->frost;
  System *system = h->system;
  if (!h->pinned) {
    if (h->steady) take_conductivities(h);
    measure_heat(h, &h->last);
    follow_the_water(h, nodal);
    memset(h->left, 0, system->layout->size * sizeof *h->left);
    if (f->laws->crossed) add_edges(h, nodal, jacobian, 1); else add_edges(h, nodal, jacobian, 0);
    collect(system->layout, h->left);
    add_nodes(h, nodal, jacobian + 8 * h->edges);
    system->unsolved |= !is_solved(h);
  }
  for (size_t n = 0; n < h->own; n++) {
    const int t = f->heat[n];
    residual[t] = h->pinned ? 0 : h->left[t];
    system->held[t] = h->pinned || !isnan(f->given[t]);
  }
  return 0;
}

/* The heat that the flows have brought, which differs from that of the state by what Newton's method left. */
static void book(Heat *h, Content *content) {
  measure_heat(h, content);
  for (size_t n = 0; n < h->own; n++) content->heat[n] -= h->system->span * h->left[h->frost->heat[n]];
}

void keep_first_stage(Heat *h) {
  const Frost *f = h->frost;
  const Nodal *nodal = h->system->nodal;
  book(h, &h->inner);
  int frozen = 0;
  for (size_t n = 0; n < h->own; n++) frozen |= h->inner.ice[n] > 0;
  /* A guess for each unknown by itself would tear a freezing front, so the second stage then starts from here. */
  for (size_t n = 0, any = total_of_ranks(h->system->layout, frozen); any && n < h->own; n++) {
    const int i = f->water[n], t = f->heat[n];
    nodal->floor[i] = nodal->ceiling[i] = nodal->s[i], nodal->floor[t] = nodal->ceiling[t] = nodal->s[t];
  }
  memcpy(h->first_rates, h->rates, h->lines * sizeof *h->rates);
}

/* The difference from the first-order step, as a mean square where the soil changes, over what is allowed. */
double heat_step_error(Heat *h, double gamma, double weight) {
  const Frost *f = h->frost;
  const Content now = h->now, inner = h->inner, last = h->last;
  double sums[2] = {0};
  for (size_t n = 0; n < h->own; n++) {
    if (!isnan(f->given[f->heat[n]])) continue;
    const double volume = h->system->volumes[f->water[n]], per_ice = ICE_AS_KELVINS / volume;
    const double warmed = last.temperature[n] - now.temperature[n], frozen = last.ice[n] - now.ice[n];
    const double error = gamma / (1 - weight) * (fabs(warmed - (inner.temperature[n] - now.temperature[n]) / gamma) +
                                                 per_ice * fabs(frozen - (inner.ice[n] - now.ice[n]) / gamma));
    const double motion = volume * (fabs(warmed) + per_ice * fabs(frozen) + error);
    sums[0] += motion, sums[1] += motion * error * error;
  }
  sum_over_ranks(h->system->layout, sums, 2);
  return sqrt(sums[1] / (sums[0] + 1e-300)) / allowed_error(h);
}

/* Enters amounts that have left, which `first_rates` holds, and takes the system's state as the last one. */
static void enter(Heat *h) {
  Layout *layout = h->system->layout;
  double *amounts = h->first_rates, *change = amounts + h->lines, coldest = h->coldest, warmest = h->warmest;
  change[0] = change[1] = 0;
  for (size_t n = 0; n < h->own; n++) {
    change[0] += h->last.heat[n] - h->first[n], change[1] += fabs(h->last.heat[n] - h->first[n]);
    coldest = lesser(coldest, h->now.temperature[n]), warmest = greater(warmest, h->now.temperature[n]);
  }
  sum_over_ranks(layout, amounts, h->lines + 2);
  for (size_t k = 0; k < h->lines; k++) h->totals[k] += amounts[k], h->exchanged += fabs(amounts[k]);
  h->storage_change = change[0], h->moved = greater(h->moved, greater(h->exchanged, change[1]));
  h->coldest = -largest_of_ranks(layout, -coldest), h->warmest = largest_of_ranks(layout, warmest);
  take_conductivities(h);
}

void accept_heat(Heat *h, double dt, double weight) {
  for (size_t k = 0; k < h->lines; k++) h->first_rates[k] = dt * (weight * h->first_rates[k] + (1 - weight) * h->rates[k]);
  measure_heat(h, &h->last);
  book(h, &h->now);
  enter(h);
}

/* Water has come or gone at once, at its node's temperature. What goes from frozen soil is its ice. */
void follow_jump(Heat *h) {
  const Content now = h->now;
  memset(h->first_rates, 0, h->lines * sizeof *h->first_rates);
  for (size_t n = 0; n < h->own; n++) {
    const double gained = h->system->storage[h->frost->water[n]] - now.water[n], lost_ice = within(-gained, 0, now.ice[n]);
    const double brought = gained * now.temperature[n] + lost_ice * ((1 - h->ice_capacity) * now.temperature[n] + h->latent_heat);
    now.water[n] += gained, now.ice[n] -= lost_ice, h->first_rates[h->lines - 1] -= brought;
    h->last.heat[n] = now.heat[n] += brought;
  }
  enter(h);
}
