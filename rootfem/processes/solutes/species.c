/* What happens to a solute between its steps. See decay_chain.py. */
#include "processes/solutes/sorption.h"

/* All that each owned node holds, at the end of the water's step. */
void stored_solute(const Species *s, double *amounts) {
  const WaterFluxes *w = s->fluxes;
  for (size_t i = 0; i < w->layout->owned; i++) {
    amounts[i] = mobile_mass(s, i, w->after[i], s->now.c[i]);
    for (int k = w->first[i]; s->stores && k < w->first[i + 1]; k++)
      amounts[i] += s->now.kinetic[k] + remote_mass(s, k, s->now.remote[k]);
  }
}

/* The water that a site keeps still: a tenth of what it has is always left to flow. */
static double immobile_water(const Species *s, size_t i, size_t k) {
  const WaterFluxes *w = s->fluxes;
  const double wanted = s->chemistry[w->material[k]].immobile * w->site_volumes[k];
  return lesser(wanted, 0.9 * w->shares[k] * lesser(w->before[i], w->after[i]));
}

/* Puts the stores in equilibrium with the flowing water, at time 0. */
void fill_stores(Species *s) {
  const WaterFluxes *w = s->fluxes;
  double slope;
  for (size_t i = 0; i < w->layout->owned; i++)
    for (int k = w->first[i]; k < w->first[i + 1]; k++) {
      const Chemistry *m = s->chemistry + w->material[k];
      s->immobile[k] = immobile_water(s, i, k), s->now.remote[k] = s->now.c[i];
      s->now.kinetic[k] = w->site_volumes[k] * m->kinetic * sorbed(m, s->now.c[i], &slope);
    }
  note_range(s);
}

/* Water that stops flowing, or flows again, takes its solute with it. */
static void shift_immobile_water(Species *s, size_t i) {
  const WaterFluxes *w = s->fluxes;
  for (int k = w->first[i]; k < w->first[i + 1]; k++) {
    const double water = immobile_water(s, i, k), more = water - s->immobile[k], c = s->now.c[i], x = s->now.remote[k];
    if (!more) continue;
    const double mobile = mobile_mass(s, i, w->before[i], c), remote = remote_mass(s, k, x);
    const double sorbing = w->site_volumes[k] * s->chemistry[w->material[k]].remote;
    s->immobile[k] = water;
    if (more < 0) s->now.c[i] = mobile_concentration(s, i, w->before[i], mobile - more * x, c);
    else s->now.remote[k] = dissolved(s->chemistry, w->material + k, &sorbing, 1, water, remote + more * c, x);
  }
}

static void enter(Species *s, size_t line, double outflow) {
  s->totals[line] += outflow, s->exchanged += fabs(outflow);
}

/* Gives each owned node of the soil, and then each pond, an amount at the start of the water's step. */
void apply_solute(Species *s, const double *amounts) {
  const WaterFluxes *w = s->fluxes;
  for (size_t i = 0; i < w->layout->owned; i++) {
    if (!amounts[i]) continue;
    const double mass = mobile_mass(s, i, w->before[i], s->now.c[i]) + amounts[i];
    s->now.c[i] = mobile_concentration(s, i, w->before[i], mass, s->now.c[i]);
    enter(s, s->lines - OWN_LINES + APPLIED, -amounts[i]);
  }
  note_range(s);
}

/* The conductances for diffusion that all solutes share are by the default law, in all the water. This gives each
 * node's hindrance by that law, and by the solute's own in the water that flows. Their ratio corrects an edge. */
static void find_hindrances(const Species *s, double *common, double *own) {
  const WaterFluxes *w = s->fluxes;
  for (size_t i = 0; i < w->layout->owned; i++) {
    common[i] = own[i] = i >= w->soil;
    for (int k = w->first[i]; i < w->soil && k < w->first[i + 1]; k++) {
      const Chemistry *m = s->chemistry + w->material[k];
      const double theta = w->shares[k] * (w->before[i] + w->after[i]) / 2 / w->site_volumes[k];
      const double share = w->site_volumes[k] / w->volumes[i], flowing = greater(theta - m->immobile, 0.1 * theta);
      common[i] += share / (w->own_path[k] * pow(theta, w->path_power));
      own[i] += share / (m->path * pow(flowing, m->path_power));
    }
  }
  spread(w->layout, common), spread(w->layout, own);
}

/* Readies a solute for the step that the water has just taken. The first row of `inflows` is for its start. */
void open_solute(Species *s) {
  const WaterFluxes *w = s->fluxes;
  const size_t accounts = w->system->accounts;
  double *common = s->work, *own = common + w->layout->size;
  if (s->own_tortuosity) find_hindrances(s, common, own);
  for (size_t e = 0; e < w->edges; e++) {
    const Chemistry *m = s->chemistry + w->edge_material[e];
    const int i = w->ends[e], j = w->ends[w->edges + e], corrected = s->own_tortuosity && e < w->edges - w->ponds;
    const double still = w->still[e] * (corrected ? (common[i] + common[j]) / (own[i] + own[j]) : 1);
    s->dispersion[e] = (m->longitudinal - m->transverse) * w->along[e] + m->transverse * w->around[e] +
                       m->diffusion * still + fabs(w->flow[e]) * s->lean[(w->flow[e] < 0) * w->edges + e];
  }
  for (size_t k = 0, e = w->edges - w->ponds - w->links; k < w->links; k++, e++)
    s->dispersion[e] = s->link_rate[k] + s->link_diffusion[k] * w->still[e] + fabs(w->flow[e]) / 2;
  for (size_t i = 0; (s->stores || s->holds) && i < w->soil; i++) {
    if (s->stores) shift_immobile_water(s, i);
    if (s->held[i] < 0) continue;
    const double c = s->inflows[accounts + s->held[i]], water = w->before[i];
    enter(s, accounts + s->held[i], mobile_mass(s, i, water, s->now.c[i]) - mobile_mass(s, i, water, c));
    s->now.c[i] = c;
  }
  spread(w->layout, s->now.c);
}
