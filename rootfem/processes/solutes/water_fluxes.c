/* Reads off the water's flows over a step, for solutes to ride on. See solutes/fluxes.py. */
#include "processes/solutes/solutes.h"

/* Dry soil keeps this water content, and an empty pond this depth, so that each has a concentration. */
static const double BOUND_WATER = 1e-6, DAMP = 1e-9;

/* Whether each cell is one edge whose flow is at hand, so that the pushes are not needed. */
static int is_line(const WaterFluxes *w) { return w->dim == 1 && !w->share_greatest; }

static double *theta_in(const WaterFluxes *w, double *sample) { return sample + w->moving; }
static double *takings_in(const WaterFluxes *w, double *sample) {
  return theta_in(w, sample) + w->system->nodal->sites;
}

/* Writes each part's flows and a spare place, and returns where they end. */
static double *list_flows(const WaterFluxes *w, EdgeFlow **parts, double *flows) {
  for (size_t k = 0; k < w->parts; flows += parts[k++]->edges + 1) {
    memset(flows, 0, (parts[k]->edges + 1) * sizeof *flows);
    edge_flow(parts[k], w->system->nodal, flows, w->scratch);
  }
  return flows;
}

/* Keeps the flows of the system's last residual as the first sample or the second. Dispersion goes by the first. */
void sample_water(WaterFluxes *w, int second) {
  const Nodal *nodal = w->system->nodal;
  double *sample = w->samples + second * w->width, *theta = theta_in(w, sample);
  double *flows = list_flows(w, w->flowing, sample);
  for (Links **set = w->linking; set < w->linking + w->link_sets; flows += (*set++)->count)
    memcpy(flows, (*set)->flows, (*set)->count * sizeof *flows);
  if (!is_line(w) && !second) list_flows(w, w->pushing, w->pushes);
  memcpy(theta, nodal->values + THETA * nodal->sites, nodal->sites * sizeof *theta);
  itemise(w->system, takings_in(w, sample));
}

/* The water in each owned node, by the system's last residual. */
void measure_water(const WaterFluxes *w, double *water) {
  const double *pressure = w->system->nodal->values + PRESSURE * w->system->nodal->sites;
  for (size_t i = 0; i < w->soil; i++) water[i] = w->system->storage[w->row[i]] + BOUND_WATER * w->volumes[i];
  for (size_t p = 0; p < w->ponds; p++) {
    const int i = w->ends[2 * w->edges - w->ponds + p];
    const double pond = w->plan[w->ponds + p] * greater(pressure[i], 0);
    water[i] -= pond, water[w->soil + p] = pond + DAMP * w->plan[p];
  }
}

static int is_ponded(const WaterFluxes *w, const double *water, size_t p) {
  return water[w->soil + p] > 1e-4 * w->plan[p];
}

/* Lists the places at which water enters or leaves. A pond evaporates first, if it stands at the `end`. */
static void list_ports(WaterFluxes *w, const double *takings, const double *end) {
  w->ports = 0;
  for (size_t a = 0; a < w->system->accounts; a++, takings += w->system->layout->size)
    for (size_t i = 0; i < w->soil; i++) {
      if (!takings[w->row[i]]) continue;
      const int p = w->pond_of[i], place = w->places[a];
      const int above = p >= 0 && (place == AT_POND || (place == AT_POND_IF_ANY && is_ponded(w, end, p)));
      w->port_node[w->ports] = above ? w->soil + p : i, w->port_account[w->ports] = a;
      w->port_flow[w->ports++] = takings[w->row[i]];
    }
}

/* The ports of the second sample, for the rates at an instant. */
void list_present_ports(WaterFluxes *w) { list_ports(w, takings_in(w, w->samples + w->width), w->after); }

/* Sets `after` from the flows along the soil's edges and through the ports, and `out` to all that leaves. */
static void balance_nodes(WaterFluxes *w, double *net, double *out) {
  const size_t size = w->layout->size, inner = w->edges - w->ponds;
  memset(net, 0, size * sizeof *net);
  if (out) memset(out, 0, size * sizeof *out);
  for (size_t e = 0; e < w->edges; e++) {
    const int i = w->ends[e], j = w->ends[w->edges + e];
    net[i] += w->flow[e], net[j] -= w->flow[e];
    if (out && e < inner) out[w->flow[e] > 0 ? i : j] += fabs(w->flow[e]);
  }
  for (size_t p = 0; p < w->ports; p++) {
    net[w->port_node[p]] += w->port_flow[p];
    if (out) out[w->port_node[p]] += greater(w->port_flow[p], 0);
  }
  collect(w->layout, net);
  if (out) collect(w->layout, out);
  for (size_t i = 0; i < w->layout->owned; i++) w->after[i] = w->before[i] - w->duration * net[i];
}

/* Newton's method leaves each node's water a little off its flows. The solutes' water follows the flows exactly,
 * so each node passes that difference on with the water that it gives, which changes by 1% at most. */
static void reconcile(WaterFluxes *w, const double *truth) {
  const size_t size = w->layout->size, inner = w->edges - w->ponds;
  double *net = w->work + size, *more = net + size, *soaking = w->flow + inner;
  for (size_t p = 0; p < w->ponds; p++) soaking[p] = (w->before[w->soil + p] - truth[w->soil + p]) / w->duration;
  for (size_t p = 0; p < w->ports; p++)
    if ((size_t)w->port_node[p] >= w->soil) soaking[w->port_node[p] - w->soil] -= w->port_flow[p];
  for (size_t e = inner - w->links; e < inner; e++)
    if ((size_t)w->ends[e] >= w->soil) soaking[w->ends[e] - w->soil] -= w->flow[e];
  balance_nodes(w, net, more);
  for (size_t i = 0; i < w->layout->owned; i++)
    more[i] = i < w->soil && more[i] ? within((w->after[i] - truth[i]) / (w->duration * more[i]), -0.01, 0.01) : 0;
  spread(w->layout, more);
  for (size_t e = 0; e < inner; e++) w->flow[e] *= 1 + more[w->ends[w->flow[e] > 0 ? e : w->edges + e]];
  for (size_t p = 0; p < w->ports; p++)
    if (w->port_flow[p] > 0) w->port_flow[p] *= 1 + more[w->port_node[p]];
  balance_nodes(w, net, NULL);
  for (size_t i = 0; i < w->layout->owned; i++) w->after[i] = greater(w->after[i], 0.2 * truth[i]);
}

/* Adds one simplex to the conductances of its sides: for dispersion along the flow and all around, and diffusion. */
static inline void disperse_in(WaterFluxes *w, size_t t, const int dim, const double *pushes) {
  const int corners = dim + 1, *site = w->corners + t * corners, *sides = w->sides + t * dim * corners / 2;
  const double *gradient = w->gradients + t * corners * dim, *stretch = w->stretch + 2 * t;
  double level[4] = {0}, q[3] = {0}, slope[4] = {0}, speed = 0, resistance = 0;
  const int *pushed = w->pushed + t * w->pushed_sides;
  for (int a = 0, k = 0; a < corners && k < w->pushed_sides; a++)
    for (int b = a + 1; b < corners; b++, k++) {
      const double push = pushed[k] < 0 ? -pushes[~pushed[k]] : pushes[pushed[k]];
      if (w->pushed_sides == dim) level[b] = -push; else level[a] += push / corners, level[b] -= push / corners;
    }
  double drive[3] = {0};
  for (int x = 0; x < dim; x++)
    for (int a = 0; a < corners; a++) drive[x] -= level[a] * gradient[a * dim + x];
  for (int x = 0; x < dim; x++) {
    if (!w->tensors) q[x] = stretch[x == dim - 1] * drive[x];
    else for (int y = 0; y < dim; y++) q[x] += w->tensors[(t * dim + x) * dim + y] * drive[y];
    speed += q[x] * q[x];
  }
  if (dim == 1 && is_line(w)) q[0] = w->flow[sides[0]] / (w->weights[t] * gradient[0]), speed = q[0] * q[0];
  speed = sqrt(speed);
  for (int a = 0; a < corners; a++) {
    for (int x = 0; x < dim; x++) slope[a] += q[x] * gradient[a * dim + x];
    if (w->diffuses) resistance += w->hindrance[site[a]];
  }
  const double weight = w->weights[t], per_speed = speed > 1e-100 ? weight / speed : 0;
  const double path = w->diffuses ? corners / resistance : 0;
  for (int a = 0, k = 0; a < corners; a++)
    for (int b = a + 1; b < corners; b++, k++) {
      double plain = 0;
      for (int x = 0; x < dim; x++) plain -= weight * gradient[a * dim + x] * gradient[b * dim + x];
      w->along[sides[k]] -= slope[a] * slope[b] * per_speed;
      w->around[sides[k]] += speed * plain, w->still[sides[k]] += path * plain;
    }
}

/* The same for the corner of an upright rectangle or brick, where most of those terms are zero. */
static inline void disperse_upright(WaterFluxes *w, size_t t, const int dim, const double *pushes) {
  const int *site = w->corners + t * (dim + 1), *sides = w->sides + t * dim * (dim + 1) / 2, *pushed = w->pushed + t * dim;
  const double *gradient = w->gradients + t * dim, weight = w->weights[t];
  double slope[3], sum = 0, speed = 0, resistance = w->hindrance[site[0]];
  for (int x = 0; x < dim; x++) {
    const double push = pushed[x] < 0 ? -pushes[~pushed[x]] : pushes[pushed[x]];
    const double q = push * gradient[x] * w->stretch[2 * t + (x == dim - 1)];
    sum += slope[x] = q * gradient[x], speed += q * q, resistance += w->hindrance[site[x + 1]];
  }
  speed = sqrt(speed);
  const double per_speed = speed > 1e-100 ? weight / speed : 0, path = w->diffuses ? (dim + 1) / resistance : 0;
  for (int x = 0, k = dim; x < dim; x++) {
    const double plain = weight * gradient[x] * gradient[x];
    w->along[sides[x]] += sum * slope[x] * per_speed;
    w->around[sides[x]] += speed * plain, w->still[sides[x]] += path * plain;
    for (int y = x + 1; y < dim; y++) w->along[sides[k++]] -= slope[x] * slope[y] * per_speed;
  }
}

static void find_dispersion(WaterFluxes *w, const double *truth) {
  const double FILM = 0.1; /* cm of still water between a pond and the soil */
  const double *theta = theta_in(w, w->mean), *pushes = w->pushes;
  for (size_t k = 0; w->diffuses && k < w->system->nodal->sites; k++)
    w->hindrance[k] = 1 / (w->path[k] * pow(greater(theta[k], BOUND_WATER), w->path_power));
  for (size_t e = 0; e < w->edges; e++) w->along[e] = w->around[e] = w->still[e] = 0;
  for (size_t t = 0; t < w->simplices; t++) /* with a constant `dim`, the compiler unrolls the loops */
    if (w->dim == 1) disperse_in(w, t, 1, pushes);
    else if (w->upright && w->dim == 2) disperse_upright(w, t, 2, pushes);
    else if (w->upright) disperse_upright(w, t, 3, pushes);
    else if (w->dim == 2) disperse_in(w, t, 2, pushes);
    else disperse_in(w, t, 3, pushes);
  for (size_t k = 0; w->diffuses && k < w->links; k++)
    w->still[w->edges - w->ponds - w->links + k] = w->contact[k] / w->hindrance[w->porous_site[k]];
  for (size_t p = 0; p < w->ponds; p++)
    w->still[w->edges - w->ponds + p] = is_ponded(w, w->before, p) * is_ponded(w, truth, p) * w->plan[p] / FILM;
}

/* Each site's share of its node's water: over the step, or else in the second sample. */
void share_water(WaterFluxes *w, int at_end) {
  const double *theta = theta_in(w, at_end ? w->samples + w->width : w->mean);
  for (size_t i = 0; i < w->soil; i++) {
    const int first = w->first[i], end = w->first[i + 1];
    double whole = 0;
    if (end - first == 1) continue;
    for (int k = first; k < end; k++)
      whole += w->shares[k] = w->site_volumes[k] * (greater(theta[w->water_site[k]], 0) / w->pore_share[k] + BOUND_WATER);
    for (int k = first; k < end; k++) w->shares[k] /= whole;
  }
}

/* Moves on to the step that the system has just ended, whose flows are those of the two samples, weighted. */
void follow_water(WaterFluxes *w, double duration, double weight) {
  double *truth = w->work;
  for (size_t k = 0; k < w->width; k++) w->mean[k] = weight * w->samples[k] + (1 - weight) * w->samples[w->width + k];
  w->duration = duration;
  memcpy(w->before, w->after, w->layout->owned * sizeof *w->before);
  memset(w->flow, 0, w->edges * sizeof *w->flow);
  for (size_t e = 0; e < w->moving; e++)
    if (w->direction[e]) w->flow[w->edge_of[e]] = w->direction[e] * w->mean[e];
  measure_water(w, truth);
  list_ports(w, takings_in(w, w->mean), truth);
  reconcile(w, truth);
  find_dispersion(w, truth);
  share_water(w, 0);
}
