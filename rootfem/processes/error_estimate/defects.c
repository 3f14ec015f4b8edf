/* What the scheme gets wrong along each edge and at the ground. processes/error_estimate/defects.py explains it. */
#include "processes/error_estimate/defects.h"

/* The push of steady rising flow, were the soil Gardner's between the ends, less the scheme's `push`. */
static double rising_defect(double potential, double conductivity, double head, double drop, double push) {
  const double x = fmin(conductivity / potential * drop, 50);
  if (!(x > 1e-9)) return 0;
  return potential * x / expm1(x) * expm1(x * (head / drop + 1)) / expm1(x * head / drop) - push;
}

/* Adds to each node the `water` that lumping leaves out, with `mass` the weight of each edge's curvature, and
 * the `outflow` that an unlimited, better edge flow would give. Writes each `push`, and adds the size of the
 * correction, times `span`, to `indicator`. */
void edge_defects(size_t edges, const int *node, const int *site, const double *conductance, const double *drop,
                  const float *mass, double upwinding, double rising, double span, size_t sites,
                  const double *values, double *water, double *outflow, double *push, float *indicator) {
  for (size_t e = 0; e < edges; e++) {
    const size_t i = site[e], j = site[edges + e], upper = node[e], lower = node[edges + e];
#define DIFFERENCE(field) (AT(values, field, i) - AT(values, field, j))
    const double potential = DIFFERENCE(POTENTIAL), head = DIFFERENCE(HEAD), gap = head + drop[e];
    double better = 0;
    push[e] = potential;
    if (drop[e] > 0) {
      push[e] = sloping(potential, AT(values, CONDUCTIVITY, i), AT(values, CONDUCTIVITY, j), DIFFERENCE(STEEP),
                        head, drop[e]).value;
      better = gap < 0 ? rising * rising_defect(potential, DIFFERENCE(CONDUCTIVITY), head, drop[e], push[e])
                       : -upwinding * fmin(gap, drop[e]) * DIFFERENCE(STEEP) / 2;
    }
    outflow[upper] += conductance[e] * (push[e] + better);
    outflow[lower] -= conductance[e] * (push[e] + better);
    water[upper] -= mass[e] * DIFFERENCE(THETA);
    water[lower] += mass[e] * DIFFERENCE(THETA);
    indicator[e] += span * fabs(conductance[e] * better);
  }
}

static double theta_at(double potential, int knots, const double *potentials, const double *thetas) {
  const double x = within(potential, potentials[0], potentials[knots - 1]);
  const int k = interval(potentials, 0, knots - 1, knots / 2, x);
  const double width = potentials[k + 1] - potentials[k];
  return thetas[k] + (width > 0 ? (thetas[k + 1] - thetas[k]) / width * (x - potentials[k]) : 0);
}

/* Adds to both ends of each edge the `water` by which a soil's curve of θ against Φ bulges above a straight line. Unless
 * the ends are `lawful`, their θ is read from that curve too. */
void skin_defects(size_t edges, const int *node, const int *site, const double *volume, int knots,
                  const double *potentials, const double *thetas, int lawful, size_t sites, const double *values,
                  double *water) {
  for (size_t e = 0; e < edges; e++) {
    double theta = 0, mean = 0;
    for (int end = 0; end < 2; end++) {
      const size_t at = site[end * edges + e];
      const double potential = AT(values, POTENTIAL, at);
      theta += (lawful ? AT(values, THETA, at) : theta_at(potential, knots, potentials, thetas)) / 2;
      mean += potential / 2;
    }
    const double bulge = volume[e] * (theta_at(mean, knots, potentials, thetas) - theta);
    water[node[e]] += bulge, water[node[edges + e]] += bulge;
  }
}

/* The water that the rooted end of each edge has lost beyond the other, since θ was `before`, in the share by which Φ
 * falls towards it. See root_foot.py. */
double foot_defects(size_t edges, const int *edge, const int *site, const double *volume, const double *before,
                    size_t sites, const double *values, float *indicator) {
  double sum = 0;
  for (size_t e = 0; e < edges; e++) {
    const size_t i = site[e], j = site[edges + e];
    const double rooted = before[i] - AT(values, THETA, i), beyond = before[j] - AT(values, THETA, j);
    const double unresolved = within(1 - AT(values, POTENTIAL, i) / (AT(values, POTENTIAL, j) + 1e-300), 0, 1);
    const double amount = volume[e] * unresolved * within(rooted - beyond, 0, greater(rooted, 0));
    sum += amount, indicator[edge[e]] += fabs(amount);
  }
  return sum;
}

/* Coordinate k of node i less that of node j, across the seam if the axis has a period and that is shorter. */
static inline double apart(const double *points, const double *periods, int dim, size_t i, size_t j, int k) {
  const double along = points[i * dim + k] - points[j * dim + k];
  return periods[k] && fabs(along) > periods[k] / 2 ? along - copysign(periods[k], along) : along;
}

/* The next three recover a gradient at each node, by least squares, from the edges `first` to `last` - 1.
 * `moments` has a row for each node: the `dim` rows of the normal equations, each ending in its right side. */
void gradient_moments(size_t first, size_t last, size_t edges, int dim, const int *node, const double *points,
                      const double *periods, const double *push, double *moments) {
  for (size_t e = first; e < last; e++) {
    const size_t ends[2] = {node[e], node[edges + e]};
    double along[4], square = 0;
    for (int k = 0; k < dim; k++) {
      along[k] = apart(points, periods, dim, ends[0], ends[1], k);
      square += along[k] * along[k];
    }
    along[dim] = push[e];
    for (int end = 0; end < 2; end++)
      for (int k = 0; k < dim; k++)
        for (int l = 0; l <= dim; l++) moments[(ends[end] * dim + k) * (dim + 1) + l] += along[k] * along[l] / square;
  }
}

static double bend_energy(size_t i, size_t j, int dim, double conductance, const double *points,
                          const double *periods, const double *gradient) {
  double bend = 0;
  for (int k = 0; k < dim; k++)
    bend += (gradient[i * dim + k] - gradient[j * dim + k]) * apart(points, periods, dim, i, j, k);
  return fabs(conductance) * bend * bend / 24;
}

/* Adds to each node half the energy of the bend that the gradients show along each of its edges. */
void unresolved_energy(size_t first, size_t last, size_t edges, int dim, const int *node, const double *points,
                       const double *periods, const double *conductance, const double *gradient,
                       double *unresolved) {
  for (size_t e = first; e < last; e++) {
    const size_t i = node[e], j = node[edges + e];
    const double energy = bend_energy(i, j, dim, conductance[e], points, periods, gradient);
    unresolved[i] += energy, unresolved[j] += energy;
  }
}

/* Takes from each edge's flow the share of the energy at its ends that is unresolved. The indicator goes to the
 * edges that bend. */
void stiffness_defects(size_t first, size_t last, size_t edges, int dim, const int *node, const double *points,
                       const double *periods, const double *conductance, const double *gradient, const double *push,
                       const double *unresolved, const double *energy, double weight, double span,
                       double *outflow, float *indicator) {
  for (size_t e = first; e < last; e++) {
    const size_t i = node[e], j = node[edges + e];
    const double missed = unresolved[i] + unresolved[j], all = missed + energy[i] + energy[j] + 1e-300;
    const double flow = weight * missed / all * conductance[e] * push[e];
    outflow[i] -= flow, outflow[j] += flow;
    const double bend = bend_energy(i, j, dim, conductance[e], points, periods, gradient);
    indicator[e] += span * weight * bend * sqrt(fabs(conductance[e]) / all);
  }
}

/* A step of `span` days at the ground's nodes, with the net rain `gain`. `soil` has rows for their volume, plan
 * area, factor on K, Ks and saturated potential, and `before` for their last θ and Φ. Adds to the two rows of
 * `missed` the water that a node gave beyond what its soil could lift, and took beyond what it could soak up. */
void ground_defects(size_t count, const int *site, const double *soil, double gain, double span, size_t sites,
                    const double *values, double *before, double *missed) {
  for (size_t k = 0; k < count; k++) {
    const double volume = soil[k], area = soil[count + k], factor = soil[2 * count + k];
    const double theta = AT(values, THETA, site[k]), potential = AT(values, POTENTIAL, site[k]);
    const double stored = volume * (theta - before[k]), mean = (potential + before[count + k]) / 2;
    const double lifts = factor * 2 * mean * area / volume;
    const double soaks = factor * (soil[3 * count + k] + (soil[4 * count + k] - mean) * area / volume);
    missed[k] += fmax(fmin(-stored, area * span * (-gain - lifts)), 0);
    missed[count + k] += fmax(fmin(stored, area * span * (gain - soaks)), 0);
    before[k] = theta, before[count + k] = potential;
  }
}
