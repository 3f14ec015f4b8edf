/* Newton's method. See newton.py. */
#pragma once
#include "solve/linear/elimination.h"
#include "solve/native/system.h"

/* `starts` and `diagonal` are the places of each row, and of its diagonal, among the entries of `thin`, if there
 * is one, or else of this rank's square `block` of the matrix. On one rank, the `given` values of the Jacobian are
 * summed at `places` there. The `whole` Jacobian is the matrix, or has more terms. */
typedef struct {
  System *system;
  Elimination *thin;
  void *x, *matrix, *whole, *block, *hold_rows;
  size_t given;
  int *starts, *diagonal, *places, *pinned;
  double *target, *last, *down;
  double relative, scale, imbalance, first_size, rounding, own_rounding, least, spent, full;
  int most, fewest, whole_steps, updates, settled, stalled, grew, polishing;
  long iterations;
} Newton;

/* The functions of PETSc that newton.c calls. Its objects are opaque, so its headers are not needed. */
typedef struct {
  int (*VecGetArrayRead)(void *, const double **);
  int (*VecRestoreArrayRead)(void *, const double **);
  int (*VecGetArray)(void *, double **);
  int (*VecRestoreArray)(void *, double **);
  int (*MatSetValuesCOO)(void *, const double *, int);
  int (*MatSeqAIJGetArray)(void *, double **);
  int (*MatSeqAIJRestoreArray)(void *, double **);
  int (*SNESSetFunction)(void *, void *, void *, void *);
  int (*SNESSetJacobian)(void *, void *, void *, void *, void *);
  int (*SNESSetConvergenceTest)(void *, void *, void *, void *);
  int (*SNESGetLineSearch)(void *, void **);
  int (*SNESLineSearchSetPreCheck)(void *, void *, void *);
} Petsc;

void sum_entries(const Newton *newton, double *entries);
int connect_snes(Newton *newton, const Petsc *functions, void *snes, void *f);
int begin_solve(Newton *newton, const double *s, double relative, double scale, double imbalance, int most,
                int fewest);
int solve_thin(Newton *newton, const double *s, double relative, double scale, double imbalance, int most, int fewest);
