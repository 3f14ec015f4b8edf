/* One step of a solute, by the water's own two-stage method, with no regard yet to bounds. See decay_chain.py. */
#include "processes/solutes/sorption.h"

/* `share` is how much of the water's step has passed at the stage's end, and `span` is γ times the solute's step. */
typedef struct { int number; double share, span; const double *inflows; double *rates; } Moment;

/* The rate at which solute leaves through a port, and its slope. */
static inline double through_port(const Species *s, size_t p, const double *inflows, double c, double *slope) {
  const WaterFluxes *w = s->fluxes;
  const int account = w->port_account[p], role = w->roles[account];
  const double flow = w->port_flow[p];
  *slope = 0;
  if (isnan(inflows[account])) return (*slope = flow) * c;
  if (flow < 0 || role == TURNS_BACK) return flow * inflows[account];
  if (role == EVAPORATES) return 0;
  if (role == TRANSPIRES && (c >= s->passive || !s->passive)) return flow * s->passive;
  return (*slope = flow) * c;
}

/* Sets the rates of the water's accounts to those of the present ports and concentrations. */
void rate_ports(Species *s) {
  const WaterFluxes *w = s->fluxes;
  double slope;
  memset(s->rates, 0, w->system->accounts * sizeof *s->rates);
  for (size_t p = 0; p < w->ports; p++)
    s->rates[w->port_account[p]] += through_port(s, p, s->inflows, s->now.c[w->port_node[p]], &slope);
}

/* A site's kinetic sites and immobile water end a stage as its mobile concentration c dictates. Returns the rate at
 * which they take solute from the flowing water, and adds that rate's slopes, by c and by σ(c), times the span. */
static double exchange(Species *s, size_t k, Moment t, double warmth, double c, double sigma, const double *formed,
                       double *by_c) {
  const WaterFluxes *w = s->fluxes;
  const Chemistry *m = s->chemistry + w->material[k];
  const size_t sites = w->sites;
  const double h = t.span, volume = w->site_volumes[k];
  const double decay = warmth * m->decay, decay_sorbed = warmth * m->decay_sorbed;
  double *losses = s->losses + 3 * t.number * sites, rate = 0;
  if (m->kinetic) {
    const double full = volume * m->kinetic, damping = 1 / (1 + h * (m->kinetic_rate + decay_sorbed));
    const double held = (s->store_base[k] + h * (m->kinetic_rate * full * sigma + formed[1])) * damping;
    s->store_mass[k] = s->next.kinetic[k] = held, losses[sites + k] = decay_sorbed * held;
    rate += m->kinetic_rate * (full * sigma - held);
    s->sorbing[k] += h * m->kinetic_rate * full * (1 + h * decay_sorbed) * damping;
  }
  if (s->immobile[k]) {
    const double link = m->exchange * volume, water = s->immobile[k] * (1 + h * decay) + h * link;
    const double sorbing = volume * m->remote * (1 + h * decay_sorbed);
    const double amount = s->store_base[sites + k] + h * (link * c + formed[2]);
    const double x = dissolved(s->chemistry, w->material + k, &sorbing, 1, water, amount, s->next.remote[k]);
    double slope;
    const double bound = volume * m->remote * sorbed(m, x, &slope);
    s->next.remote[k] = x, s->store_mass[sites + k] = s->immobile[k] * x + bound;
    losses[2 * sites + k] = decay * s->immobile[k] * x + decay_sorbed * bound;
    rate += link * (c - x), *by_c += h * link * (1 - h * link / (water + sorbing * slope));
  }
  return rate;
}

/* What a site's flowing water, kinetic sites and immobile water gain from production and from the parent. */
static inline void form(const Species *s, size_t k, Moment t, double flowing, double *formed) {
  const WaterFluxes *w = s->fluxes;
  const Chemistry *m = s->chemistry + w->material[k];
  const double on_sites = m->production_sorbed * w->site_volumes[k];
  formed[0] = m->production * w->site_volumes[k] + m->production_dissolved * flowing + m->instant * on_sites;
  formed[1] = m->kinetic * on_sites, formed[2] = m->production_dissolved * s->immobile[k];
  formed[s->immobile[k] ? 2 : 0] += m->remote * on_sites;
  if (!s->parent) return;
  const double *lost = s->parent->losses + 3 * t.number * w->sites + k;
  formed[0] += m->formation * lost[0];
  formed[m->kinetic && !m->forms_in_flow ? 1 : 0] += m->formation * lost[w->sites];
  formed[s->immobile[k] && !m->forms_in_flow ? 2 : 0] += m->formation * lost[2 * w->sites];
}

/* Each node's own part of the residual. Its slope is `slope` + Σ `sorbing` σ', which `matrix` begins with. */
static void add_nodes(Species *s, Moment t, double *gains) {
  const WaterFluxes *w = s->fluxes;
  const size_t sites = w->sites;
  const double h = t.span, demand = s->demand;
  double *own = t.rates + s->lines - OWN_LINES, *losses = s->losses + 3 * t.number * sites;
  for (size_t i = 0; i < w->layout->owned; i++) {
    const double c = s->next.c[i], water = water_at(w, i, t.share);
    double mass = 0, gain = 0, loss = 0, linear = 0, curved = 0;
    for (int k = w->first[i]; k < w->first[i + 1]; k++) {
      const Chemistry *m = s->chemistry + w->material[k];
      const double flowing = w->shares[k] * water - s->immobile[k], solid = w->site_volumes[k] * m->instant;
      const double decay = s->warmth[i] * m->decay, decay_sorbed = s->warmth[i] * m->decay_sorbed;
      double slope, formed[3] = {0};
      const double sigma = sorbed(m, c, &slope);
      mass += flowing * c + solid * sigma;
      linear += flowing * (1 + h * decay), s->sorbing[k] = solid * (1 + h * decay_sorbed);
      if (s->reacts) {
        form(s, k, t, flowing, formed);
        losses[k] = decay * flowing * c + decay_sorbed * solid * sigma;
        losses[sites + k] = losses[2 * sites + k] = 0;
        loss += losses[k] - formed[0] + (s->stores ? exchange(s, k, t, s->warmth[i], c, sigma, formed, &linear) : 0);
        const double made = formed[0] + formed[1] + formed[2];
        const double gone = losses[k] + losses[sites + k] + losses[2 * sites + k];
        own[PRODUCED] -= made, own[DECAYED] += gone, gain += made - gone;
      }
      curved += s->sorbing[k] * slope;
    }
    if (demand && i < w->soil && (c >= s->threshold || !s->threshold)) {
      const double most = demand * s->root_shares[i], inverse = 1 / (s->half_saturation + greater(c - s->threshold, 0));
      const double taken = most * (c - s->threshold) * inverse;
      own[ACTIVE] += taken, loss += taken, gain -= taken;
      linear += h * most * s->half_saturation * inverse * inverse;
    }
    s->mass[i] = mass, s->residual[i] = h * loss, gains[i] = gain;
    s->slope[i] = linear, s->matrix[i] = linear + curved;
  }
}

/* Sets the residual of a stage at `next`, and the nodes' part of its matrix. Returns the sum of the residuals' sizes,
 * and gives their own sum and the size of the terms. `mass` is the stored solute, with the consistent mass matrix. */
static double stage_residual(Species *s, Moment t, double *sum, double *size) {
  const WaterFluxes *w = s->fluxes;
  Layout *layout = w->layout;
  const size_t owned = layout->owned, edges = w->edges;
  const double h = t.span, *c = s->next.c, *old = s->now.c;
  double *gains = s->gains + t.number * owned, sums[3] = {0};
  memset(t.rates, 0, s->lines * sizeof *t.rates);
  add_nodes(s, t, gains);
  for (size_t i = owned; i < layout->size; i++) s->mass[i] = s->residual[i] = s->matrix[i] = 0;
  for (size_t p = 0; p < w->ports; p++) {
    const int i = w->port_node[p];
    double slope;
    const double rate = through_port(s, p, t.inflows, c[i], &slope);
    s->residual[i] += h * rate, s->matrix[i] += h * slope, s->slope[i] += h * slope;
    t.rates[w->port_account[p]] += rate, sums[2] += fabs(h * rate);
    if (w->port_flow[p] > 0 && w->roles[w->port_account[p]] != TURNS_BACK) gains[i] += w->port_flow[p] * c[i] - rate;
  }
  for (size_t e = 0; e < edges; e++) {
    const int i = w->ends[e], j = w->ends[edges + e];
    const double carried = h * w->flow[e] / 2, mixed = h * s->dispersion[e], step = c[i] - c[j];
    const double flow = carried * (c[i] + c[j]) + mixed * step, lent = s->coupling[e] * (step - old[i] + old[j]);
    s->residual[i] += flow, s->residual[j] -= flow, s->mass[i] -= lent, s->mass[j] += lent;
  }
  collect(layout, s->residual), collect(layout, s->mass);
  for (size_t i = 0; i < owned; i++) {
    s->residual[i] += s->mass[i] - s->base[i];
    if (s->held[i] >= 0) t.rates[w->system->accounts + s->held[i]] -= s->residual[i] / h, s->residual[i] = 0;
    sums[0] += fabs(s->residual[i]), sums[1] += s->residual[i], sums[2] += fabs(s->mass[i]);
  }
  sum_over_ranks(layout, sums, 3);
  *sum = sums[1], *size = sums[2];
  return sums[0];
}

/* One update of Newton's method. Where sorption is curved, a node gains the solute that its slope foretold. */
static void update(Species *s, double h) {
  const WaterFluxes *w = s->fluxes;
  Layout *layout = w->layout;
  const size_t edges = w->edges;
  double *others = s->matrix + layout->size, *change = s->residual, *c = s->next.c;
  for (size_t e = 0; e < edges; e++) {
    const double carried = h * w->flow[e] / 2, mixed = h * s->dispersion[e] - s->coupling[e];
    const int i = w->ends[e], j = w->ends[edges + e];
    s->matrix[i] += mixed + carried, s->matrix[j] += mixed - carried;
    others[e] = s->held[i] < 0 ? carried - mixed : 0;
    others[edges + e] = s->held[j] < 0 ? -carried - mixed : 0;
  }
  for (size_t i = 0; s->holds && i < layout->size; i++)
    if (s->held[i] >= 0) s->matrix[i] = i < layout->owned;
  if (s->thin) {
    memset(s->thin->entries, 0, s->entries * sizeof *s->matrix);
    for (size_t k = 0; k < layout->size + 2 * edges; k++) s->thin->entries[s->places[k]] += s->matrix[k];
    factorise(s->thin), substitute(s->thin, change);
  } else {
    call(layout, s->solve, change, layout->owned);
  }
  for (size_t i = 0; i < layout->owned; i++) {
    if (s->held[i] >= 0) continue;
    if (s->linear) { c[i] -= change[i]; continue; }
    const int first = w->first[i], count = w->first[i + 1] - first;
    double amount = 0, curved = 0, slope;
    for (int k = first; k < first + count; k++)
      amount += s->sorbing[k] * sorbed(s->chemistry + w->material[k], c[i], &slope), curved += s->sorbing[k] * slope;
    const double water = within(s->matrix[i] - curved, s->slope[i], 1e4 * s->slope[i]);
    amount += water * c[i] - (water + curved) * change[i];
    c[i] = dissolved(s->chemistry, w->material + first, s->sorbing + first, count, water, amount, c[i] - change[i]);
  }
  spread(layout, c);
}

/* The most that active uptake may take at the concentrations `next`. See ActiveUptake. */
static double active_demand(const Species *s, Moment t) {
  const WaterFluxes *w = s->fluxes;
  const double most = t.inflows[w->system->accounts + s->holds], *c = s->next.c;
  if (!most || !(s->includes_passive || s->potential || s->compensation < 1)) return most;
  double sums[3] = {0}, slope;
  for (size_t p = 0; p < w->ports; p++)
    if (w->roles[w->port_account[p]] == TRANSPIRES)
      sums[0] += w->port_flow[p], sums[1] += through_port(s, p, t.inflows, c[w->port_node[p]], &slope);
  for (size_t i = 0; i < w->soil; i++) {
    const double above = greater(c[i] - s->threshold, 0);
    sums[2] += s->root_shares[i] * above / (s->half_saturation + above);
  }
  sum_over_ranks(w->layout, sums, 3);
  const double wanted = most * (s->potential ? within(sums[0] / s->potential, 0, 1) : 1);
  return greater(wanted - s->includes_passive * sums[1], 0) / greater(sums[2], s->compensation);
}

/* Returns the solute that the stage has made out of nothing, or NaN if it does not converge. */
static double solve_at_demand(Species *s, Moment t) {
  const WaterFluxes *w = s->fluxes;
  double sum, size;
  const double first = stage_residual(s, t, &sum, &size);
  if (first <= 1e-14 * size) return sum;
  for (int iteration = 0; iteration < 25 && !w->layout->failed; iteration++) {
    update(s, t.span);
    const double left = stage_residual(s, t, &sum, &size);
    if (left <= 1e-4 * lesser(first, size) + 1e-11 * size + 1e-100) return sum;
    if (!(left < INFINITY)) break;
  }
  return NAN;
}

/* The same, again and again until the demand is that of the solution. */
static double solve_stage(Species *s, Moment t) {
  const WaterFluxes *w = s->fluxes;
  for (size_t i = 0; s->holds && i < w->layout->size; i++)
    if (s->held[i] >= 0) s->next.c[i] = t.inflows[w->system->accounts + s->held[i]];
  s->demand = active_demand(s, t);
  for (int pass = 0; pass < 20; pass++) {
    const double surplus = solve_at_demand(s, t), demand = active_demand(s, t);
    if (!(fabs(demand - s->demand) > 1e-3 * demand + 1e-5 * t.inflows[w->system->accounts + s->holds])) return surplus;
    s->demand = demand;
  }
  return NAN;
}

/* Sets what the nodes and stores hold at the start, and the edges' part of the consistent mass matrix. */
static void open_substep(Species *s, double share, double end) {
  const WaterFluxes *w = s->fluxes;
  const size_t sites = w->sites;
  double *density = s->work;
  for (size_t i = 0; i < w->layout->owned; i++) {
    const double water = water_at(w, i, share);
    s->base[i] = s->start[i] = mobile_mass(s, i, water, s->now.c[i]);
    s->capacity[i] = lesser(water, water_at(w, i, end));
    for (int k = w->first[i]; k < w->first[i + 1]; k++) {
      const Chemistry *m = s->chemistry + w->material[k];
      s->capacity[i] += is_linear(m) * w->site_volumes[k] * m->instant * m->sorbing - s->immobile[k];
    }
    density[i] = i < w->soil ? s->capacity[i] / w->volumes[i] : 0;
  }
  spread(w->layout, density);
  for (size_t e = 0; e < w->edges; e++)
    s->coupling[e] = w->overlap[e] * lesser(density[w->ends[e]], density[w->ends[w->edges + e]]);
  memcpy(s->next.c, s->now.c, w->layout->size * sizeof *s->now.c);
  for (size_t k = 0; s->stores && k < sites; k++) {
    s->next.kinetic[k] = s->now.kinetic[k], s->next.remote[k] = s->now.remote[k];
    s->store_mass[k] = s->now.kinetic[k], s->store_mass[sites + k] = remote_mass(s, k, s->now.remote[k]);
  }
  for (size_t k = 0; s->stores && k < 2 * sites; k++) s->store_base[k] = s->store_start[k] = s->store_mass[k];
}

/* The difference from the first-order step, as a root mean square, over that of the concentration about its mean. */
static double substep_error(Species *s) {
  const WaterFluxes *w = s->fluxes;
  const double lead = 1 / (1 - GAMMA), scale = greater(s->reference, 1e-30);
  double sums[4] = {0}, inflow = 0, slope;
  for (size_t i = 0; i < w->layout->owned; i++) {
    double error = fabs(s->mass[i] - s->start[i] - lead * (s->base[i] - s->start[i])), room = s->capacity[i];
    for (int k = w->first[i]; (s->stores || !s->linear) && k < w->first[i + 1]; k++) {
      const Chemistry *m = s->chemistry + w->material[k];
      const double sites = 1 - is_linear(m) * m->instant;
      room += s->immobile[k] + w->site_volumes[k] * sites * sorbed(m, scale, &slope) / scale;
      for (size_t n = k; s->stores && n < 2 * w->sites; n += w->sites)
        error += fabs(s->store_mass[n] - s->store_start[n] - lead * (s->store_base[n] - s->store_start[n]));
    }
    const double c = s->next.c[i];
    if (i >= w->soil) room += w->volumes[i];
    sums[0] += room, sums[1] += room * c, sums[2] += room * c * c, sums[3] += error * error / room;
  }
  for (size_t p = 0; p < w->ports; p++)
    if (w->port_flow[p] < 0) inflow = greater(inflow, s->inflows[w->port_account[p]]);
  for (size_t k = 0; k < s->holds; k++) inflow = greater(inflow, s->inflows[w->system->accounts + k]);
  sum_over_ranks(w->layout, sums, 4);
  inflow = largest_of_ranks(w->layout, inflow);
  const double mean = sums[1] / sums[0], square = sums[2] / sums[0];
  s->typical = sqrt(square), s->reference = greater(s->typical, inflow);
  s->least = greater(greater(0.03 * inflow, 1e-3 * s->peak), s->parent ? s->parent->least : 0);
  const double least = greater(s->least, s->parent ? 0.1 * s->parent->typical : 0);
  return sqrt(sums[3] / sums[0] / (square - 0.98 * mean * mean + least * least + 1e-200));
}

/* Tries the step between two shares of the water's, and returns its relative error, or NaN if it fails. */
double try_substep(Species *s, double from, double to) {
  const WaterFluxes *w = s->fluxes;
  const size_t width = w->system->accounts + s->holds + 1;
  const double span = GAMMA * (to - from) * w->duration, lead = (1 - GAMMA) / GAMMA;
  open_substep(s, from, to);
  s->surplus = lead * solve_stage(s, (Moment){0, from + GAMMA * (to - from), span, s->inflows, s->stage_rates});
  if (isnan(s->surplus)) return NAN;
  for (size_t i = 0; i < w->layout->owned; i++) s->base[i] += lead * (s->mass[i] - s->start[i]);
  for (size_t k = 0; s->stores && k < 2 * w->sites; k++)
    s->store_base[k] += lead * (s->store_mass[k] - s->store_start[k]);
  s->surplus += solve_stage(s, (Moment){1, to, span, s->inflows + width, s->stage_rates + s->lines});
  return isnan(s->surplus) ? NAN : substep_error(s);
}
