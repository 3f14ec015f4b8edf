/* Carries out the plan of elimination.py. */
#include "solve/linear/elimination.h"

static inline void eliminate(double *a, double inverse, int degree, const int *lower, const int *upper,
                             const int *targets) {
  for (int j = 0; j < degree; j++) {
    const double multiple = a[lower[j]] *= inverse;
    for (int k = 0; k < degree; k++) a[targets[j * degree + k]] -= multiple * a[upper[k]];
  }
}

/* In place, with the inverses of the pivots. Those of a singular matrix are NaN, which ends Newton's method. */
static void factorise_by(const Operations *plan, double *a) {
  const int *lower = plan->lower, *upper = plan->upper, *targets = plan->targets;
  for (size_t k = 0; k < plan->rows; k++) {
    const int degree = plan->degrees[k];
    const double pivot = a[plan->pivots[k]], inverse = a[plan->pivots[k]] = fabs(pivot) > 1e-100 ? 1 / pivot : NAN;
    if (degree == 2) eliminate(a, inverse, 2, lower, upper, targets); /* unrolled, as most rows are such */
    else eliminate(a, inverse, degree, lower, upper, targets);
    lower += degree, upper += degree, targets += degree * degree;
  }
}

static void substitute_by(const Operations *plan, const double *a, double *x) {
  size_t at = 0;
  for (size_t k = 0; k < plan->rows; k++) {
    const double value = x[plan->order[k]];
    for (int j = 0; j < plan->degrees[k]; j++, at++) x[plan->others[at]] -= a[plan->lower[at]] * value;
  }
  for (size_t k = plan->rows; k--;) {
    double value = x[plan->order[k]];
    for (int j = 0; j < plan->degrees[k]; j++) at--, value -= a[plan->upper[at]] * x[plan->others[at]];
    x[plan->order[k]] = value * a[plan->pivots[k]];
  }
}

void factorise(Elimination *e) {
  int one_way = e->following != NULL;
  for (size_t k = 0; one_way && k < e->backward_count; k++) one_way = e->entries[e->backward[k]] == 0;
  if ((e->one_way = one_way)) factorise_by(e->leading, e->entries), factorise_by(e->following, e->entries);
  else factorise_by(e->whole, e->entries);
}

/* Replaces the right side `x` by the solution. */
void substitute(const Elimination *e, double *x) {
  substitute_by(e->one_way ? e->leading : e->whole, e->entries, x);
  if (!e->one_way) return;
  for (const int *at = e->forward; at < e->forward + 3 * e->forward_count; at += 3) x[at[0]] -= e->entries[at[2]] * x[at[1]];
  substitute_by(e->following, e->entries, x);
}
