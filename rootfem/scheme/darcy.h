/* Darcy's flow along edges. See darcy.py. */
#pragma once
#include "scheme/laws.h"

/* With `cells`, `pushes` keeps each edge's push and its two derivatives. An `itemised` term needs no Jacobian.
 * A `plain` one has no backward edges, partners or cells, and is not Gardner's. */
typedef struct {
  size_t edges, spare, cells;
  int plain, gardner, freezes, itemised, corners;
  int *node, *site, *held, *partner, *cell_site, *cell_edge;
  double *conductance, *drop, *shape, *wettest, *cell_conductance, *margin, *height, *pushes;
} EdgeFlow;

double edge_flow(void *data, const Nodal *nodal, double *residual, double *jacobian);
void even_triangles(const EdgeFlow *term, const Nodal *nodal, double *residual, double *jacobian);
void even_tetrahedra(const EdgeFlow *term, const Nodal *nodal, double *residual, double *jacobian);

#ifndef DECLARATIONS_ONLY
/* A push along an edge, and its derivatives: by ΔΦ, by the upper and the lower K, by ΔS, and by Δh. */
typedef struct { double value, potential, upper, lower, steep, head; } Push;

/* Any soil. Differences are upper end less lower end. darcy.py explains the three regimes. */
static inline Push sloping(double potential, double upper, double lower, double steep, double head, double drop) {
  const double mean = (upper + lower + steep) / 2, gap = head + drop;
  if (head >= 0) return (Push){potential + drop * mean, 1, drop / 2, drop / 2, drop / 2, 0};
  if (gap < 0) return (Push){potential * gap / head, gap / head, 0, 0, 0, -potential / head * drop / head};
  const double reach = drop + head / 10;
  if (gap * mean > reach * upper) return (Push){reach * upper, 0, reach, 0, 0, upper / 10};
  return (Push){gap * mean, 0, gap / 2, gap / 2, gap / 2, mean};
}
#endif
