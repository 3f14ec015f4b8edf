/* Darcy's flow along edges. darcy.py explains it. */
#include "scheme/darcy.h"

/* A Gardner soil, in which the flow is linear in the fields. */
static Push exponential(double potential, double upper, double lower, double drop, double lean) {
  const double above = drop * (0.5 + lean), below = drop * (0.5 - lean);
  return (Push){potential + above * upper + below * lower, 1, above, below, 0, 0};
}

/* The share of a backward edge's flow that is kept, and its derivatives by the unknowns of its two ends. */
typedef struct { double value, dry, wet; } Share;

static Share kept(size_t dry, size_t wet, double wettest, size_t sites, const double *values,
                  const double *slopes) {
  const double low = AT(values, POTENTIAL, dry), high = AT(values, POTENTIAL, wet);
  const double a = within(low, 1e-150, wettest), b = within(high, 1e-150, wettest);
  const double ratio = a / b, deficit = greater(1 - 6 * ratio, 0), by_ratio = 12 * deficit / b;
  return (Share){1 - deficit * deficit, (a == low) * by_ratio * AT(slopes, POTENTIAL, dry),
                 -(b == high) * by_ratio * ratio * AT(slopes, POTENTIAL, wet)};
}

/* The share of a backward edge's flow that the ice at one end leaves it, and in `dry` its derivative. */
static Share openness(size_t own, size_t liquid, size_t sites, const double *values, const double *slopes) {
  const double FADING = 300, ice = AT(values, THETA, own) - AT(values, THETA, liquid);
  const double share = ice > 0 ? exp(-FADING * ice) : 1;
  return (Share){share, -FADING * share * (AT(slopes, THETA, own) - AT(slopes, THETA, liquid)), 0};
}

/* Edge e runs from its upper end at index e of `node` and `site` to its lower end at index edges + e.
 * Adds each flow to `residual`, and writes the four rows of its Jacobian: by node, then by site.
 * `shape` is the edge's lean in a Gardner soil. In any other, it serves backward edges alone, like `wettest`
 * and `held`, and is the value of S beyond which they lean the other way. */
__attribute__((always_inline)) static inline void add_flows(const EdgeFlow *term, const Nodal *nodal,
                                                            double *restrict residual, double *restrict jacobian,
                                                            const int plain) {
  const size_t edges = term->edges, row = edges + term->spare, sites = nodal->sites;
  double *pushes = plain ? NULL : term->pushes;
  const int gardner = !plain && term->gardner, *node = term->node, *site = term->site, *held = term->held;
  const int *partner = plain ? NULL : term->partner;
  const double *conductance = term->conductance, *drop = term->drop, *shape = term->shape;
  const double *wettest = term->wettest, *values = nodal->values, *slopes = nodal->slopes;
  for (size_t e = 0; e < edges; e++) {
    const int own_i = site[e], own_j = site[edges + e];
    const int i = partner ? partner[own_i] : own_i, j = partner ? partner[own_j] : own_j;
    const int backward = !plain && conductance[e] < 0 && !gardner;
    const double above = AT(values, POTENTIAL, i), below = AT(values, POTENTIAL, j);
    const double upper = AT(values, CONDUCTIVITY, i), lower = AT(values, CONDUCTIVITY, j);
    double flow = above - below, by_i = AT(slopes, POTENTIAL, i), by_j = -AT(slopes, POTENTIAL, j);
    if (drop[e] > 0) {
      double s_i = AT(values, STEEP, i), s_j = AT(values, STEEP, j);
      double s_by_i = AT(slopes, STEEP, i), s_by_j = AT(slopes, STEEP, j);
      if (backward && s_i > shape[e]) s_i = 2 * shape[e] - s_i, s_by_i = -s_by_i;
      if (backward && s_j > shape[e]) s_j = 2 * shape[e] - s_j, s_by_j = -s_by_j;
      const Push p = gardner ? exponential(flow, upper, lower, drop[e], shape[e])
                             : sloping(flow, upper, lower, s_i - s_j, AT(values, HEAD, i) - AT(values, HEAD, j),
                                       drop[e]);
      flow = p.value;
      by_i = p.potential * by_i + p.upper * AT(slopes, CONDUCTIVITY, i) + p.steep * s_by_i +
             p.head * AT(slopes, HEAD, i);
      by_j = p.potential * by_j + p.lower * AT(slopes, CONDUCTIVITY, j) - p.steep * s_by_j -
             p.head * AT(slopes, HEAD, j);
    }
    const int up = above < below;
    if (backward && !held[up ? own_i : own_j]) {
      const Share share = kept(up ? i : j, up ? j : i, wettest[e], sites, values, slopes);
      by_i = share.value * by_i + flow * (up ? share.dry : share.wet);
      by_j = share.value * by_j + flow * (up ? share.wet : share.dry);
      flow *= share.value;
    }
    if (backward && term->freezes) {
      const Share open_i = openness(own_i, i, sites, values, slopes), open_j = openness(own_j, j, sites, values, slopes);
      by_i = open_j.value * (open_i.value * by_i + flow * open_i.dry);
      by_j = open_i.value * (open_j.value * by_j + flow * open_j.dry);
      flow *= open_i.value * open_j.value;
    }
    if (i != own_i) {
      const double along = greater(upper + lower, 0) + 2 * TRACE;
      const double actual = AT(values, CONDUCTIVITY, own_i) + AT(values, CONDUCTIVITY, own_j);
      const double ratio = (greater(actual, 0) + 2 * TRACE) / along;
      by_i = ratio * by_i + flow / along * (AT(slopes, CONDUCTIVITY, own_i) - ratio * AT(slopes, CONDUCTIVITY, i));
      by_j = ratio * by_j + flow / along * (AT(slopes, CONDUCTIVITY, own_j) - ratio * AT(slopes, CONDUCTIVITY, j));
      flow *= ratio;
    }
    residual[node[e]] += conductance[e] * flow;
    residual[node[edges + e]] -= conductance[e] * flow;
    jacobian[2 * row + e] = -(jacobian[e] = conductance[e] * by_i);
    jacobian[3 * row + e] = -(jacobian[row + e] = conductance[e] * by_j);
    if (pushes) pushes[3 * e] = flow, pushes[3 * e + 1] = by_i, pushes[3 * e + 2] = by_j;
  }
}

/* The loop is compiled twice, and the `plain` one is far shorter. */
double edge_flow(void *data, const Nodal *nodal, double *residual, double *jacobian) {
  const EdgeFlow *term = data;
  const size_t edges = term->edges, row = edges + term->spare;
  if (term->plain) add_flows(term, nodal, residual, jacobian, 1); else add_flows(term, nodal, residual, jacobian, 0);
  for (int k = 0; k < 4 * !!term->spare; k++) memset(jacobian + k * row + edges, 0, term->spare * sizeof *jacobian);
  if (term->corners == 3) even_triangles(term, nodal, residual, jacobian);
  if (term->corners == 4) even_tetrahedra(term, nodal, residual, jacobian);
  return 0;
}
