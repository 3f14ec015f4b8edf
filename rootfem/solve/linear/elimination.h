/* Sparse LU that reuses its symbolic factorisation. See elimination.py. */
#pragma once
#include "solve/native/common.h"

/* The k-th row to go is order[k], which is linked to the next degrees[k] `others`. `lower`, `upper` and
 * `targets` are the places among the entries of its column, of its row, and of their products. */
typedef struct {
  size_t rows;
  int *order, *pivots, *degrees, *others, *lower, *upper, *targets;
} Operations;

/* If the rows fall into `leading` and `following` ones, `backward` has the places of the former's entries in the
 * latter's columns. `forward` has the row, the column and the place of each entry the other way. */
typedef struct {
  Operations *whole, *leading, *following;
  size_t backward_count, forward_count;
  int *backward, *forward, one_way;
  double *entries;
} Elimination;

void factorise(Elimination *e);
void substitute(const Elimination *e, double *x);
