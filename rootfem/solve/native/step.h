/* A step in time, and its entry in the balance. See step.py and ledger.py. */
#pragma once
#include "solve/native/system.h"

/* `least` and `most` are the water that each row can hold. */
typedef struct {
  System *system;
  double *totals, *initial, *carry, *least, *most;
  double moved, exchanged, storage_change, activity, carried, balance;
} Ledger;

/* The rates have `lines` values: the accounts, and then the monitors. */
typedef struct {
  Ledger *ledger;
  size_t lines;
  double *origin, *trend, *inner, *inner_value, *guess, *opening, *first_rates, *rates, *amounts;
  double gamma, tolerance, relative, activity, spare;
} Step;

double through(const Ledger *ledger, const double *values);
double unexplained(const Ledger *ledger);
void enter_step(Ledger *ledger, const double *before, const double *after, const double *amounts, size_t lines,
                double dt);
double open_step(const Ledger *ledger, const double *storage, double most, double *origin);
void before_stages(Step *step, const double *storage, const double *s, double dt);
double between_stages(Step *step, const double *s, double dt);
void read_accounts(Step *step);
int overshot(Step *step);
double step_error(Step *step, double weight, double dt);
int guess_moved(const Step *step, const double *s);
