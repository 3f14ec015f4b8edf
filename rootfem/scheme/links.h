/* Flows between two pore domains at one place. See pores.py. */
#pragma once
#include "scheme/laws.h"

enum { BY_HEAD, BY_SATURATION, BY_PRESSURE, AS_GIVEN };

/* `row` and `site` have the matrix's ends, and then the others. `scale` has two numbers for each link. */
typedef struct {
  size_t count;
  int kind;
  int *row, *site;
  double *conductance, *scale, *flows;
} Links;

double link_flow(void *data, const Nodal *nodal, double *residual, double *jacobian);
