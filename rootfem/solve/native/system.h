/* The sums of a system, and its conditions. See system.py and switches.py. */
#pragma once
#include "solve/native/laws.h"
#include "solve/native/mpi_callbacks.h"

/* Adds a term to the residual, writes its Jacobian, and returns this rank's part of its account. */
typedef double (*Kernel)(void *data, const Nodal *nodal, double *residual, double *jacobian);

/* With coupled laws, a term may also have a place for its Jacobian by the second unknowns, `cross`. */
typedef struct {
  Kernel kernel;
  void *data;
  double *jacobian, *cross;
  int account;
} Term;

/* The entries of one linear term or source: from the end of the one before, up to `end`. */
typedef struct {
  size_t end;
  int account;
} Part;

enum { HOLDS, SPILLS, WITHDRAWS };

/* A condition with a `hook` is applied by Python. */
typedef struct {
  int kind, account, limited, strict;
  size_t count;
  int *nodes;
  double *bound, *demand, *taken;
  void *hook;
} Condition;

/* The linear entries begin with the `stored` ones of the storage. `rates` has a last place for no account.
 * A term sets `unsolved` for the rows that it judges `apart`. */
typedef struct {
  Layout *layout;
  Laws *laws;
  Nodal *nodal;
  size_t stored, entries, accounts, part_count, source_count, term_count, condition_count, leading_count, cross_count;
  Part *parts, *sources;
  Term *terms;
  Condition **conditions;
  int *rows, *picks, *source_rows, *leading;
  double *weights, *source_weights, *volumes, *counted, *base, *origin;
  double *residual, *storage, *rates, *jacobian, *diagonal, *cross, *unused;
  char *held, *apart;
  double span, drag, volume;
  int concluded, unsolved, crossed;
  void *before_residual, *other_terms, *other_slopes, *other_takings, *followers;
} System;

typedef struct {
  size_t count;
  int field;
  int *rows;
  double *weights;
} Pivots;

void find_residual(System *system, const double *s);
void find_jacobian(System *system);
void conclude(System *system);
void itemise(System *system, double *takings);
double pivots(void *data, const Nodal *nodal, double *residual, double *jacobian);
void cap_guess(const Condition *c, double *s);
double apply_condition(Condition *c, const Nodal *nodal, double *residual, char *held);
