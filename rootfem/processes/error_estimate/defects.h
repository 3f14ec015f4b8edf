/* The local errors of the scheme. See defects.py. */
#pragma once
#include "scheme/darcy.h"

void edge_defects(size_t edges, const int *node, const int *site, const double *conductance, const double *drop,
                  const float *mass, double upwinding, double rising, double span, size_t sites,
                  const double *values, double *water, double *outflow, double *push, float *indicator);
void skin_defects(size_t edges, const int *node, const int *site, const double *volume, int knots,
                  const double *potentials, const double *thetas, int lawful, size_t sites, const double *values,
                  double *water);
double foot_defects(size_t edges, const int *edge, const int *site, const double *volume, const double *before,
                    size_t sites, const double *values, float *indicator);
void gradient_moments(size_t first, size_t last, size_t edges, int dim, const int *node, const double *points,
                      const double *periods, const double *push, double *moments);
void unresolved_energy(size_t first, size_t last, size_t edges, int dim, const int *node, const double *points,
                       const double *periods, const double *conductance, const double *gradient,
                       double *unresolved);
void stiffness_defects(size_t first, size_t last, size_t edges, int dim, const int *node, const double *points,
                       const double *periods, const double *conductance, const double *gradient, const double *push,
                       const double *unresolved, const double *energy, double weight, double span,
                       double *outflow, float *indicator);
void ground_defects(size_t count, const int *site, const double *soil, double gain, double span, size_t sites,
                    const double *values, double *before, double *missed);
