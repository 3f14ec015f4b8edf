/* Flows between two pore domains at one place. pores.py explains the kinds. */
#include "scheme/links.h"

/* Keeps each flow out of the matrix, adds it to `residual`, and writes the four rows of its Jacobian. */
double link_flow(void *data, const Nodal *nodal, double *residual, double *jacobian) {
  const Links *links = data;
  const size_t count = links->count, sites = nodal->sites;
  const double *values = nodal->values, *slopes = nodal->slopes;
  for (size_t k = 0; k < count; k++) {
    const int i = links->site[k], j = links->site[count + k];
    const double first = links->scale[k], second = links->scale[count + k];
    double flow = first, by_i = 0, by_j = 0;
    if (links->kind == BY_HEAD) {
      const double mean = first * AT(values, CONDUCTIVITY, i) + second * AT(values, CONDUCTIVITY, j);
      const double gap = AT(values, HEAD, i) - AT(values, HEAD, j);
      flow = mean * gap;
      by_i = mean * AT(slopes, HEAD, i) + gap * first * AT(slopes, CONDUCTIVITY, i);
      by_j = gap * second * AT(slopes, CONDUCTIVITY, j) - mean * AT(slopes, HEAD, j);
    } else if (links->kind == BY_SATURATION) {
      flow = (AT(values, THETA, i) - first) / second - AT(values, VALUE, j);
      by_i = AT(slopes, THETA, i) / second, by_j = -AT(slopes, VALUE, j);
    } else if (links->kind == BY_PRESSURE) {
      flow = AT(values, PRESSURE, i) - AT(values, PRESSURE, j);
      by_i = AT(slopes, PRESSURE, i), by_j = -AT(slopes, PRESSURE, j);
    }
    const double conductance = links->conductance[k];
    links->flows[k] = flow *= conductance;
    residual[links->row[k]] += flow, residual[links->row[count + k]] -= flow;
    jacobian[2 * count + k] = -(jacobian[k] = conductance * by_i);
    jacobian[3 * count + k] = -(jacobian[count + k] = conductance * by_j);
  }
  return 0;
}
