/* Sums the terms of system.py. */
#include "solve/native/system.h"

/* Sets the residual, the storage and the rates at the owned unknowns `s`, and the compiled terms' Jacobians. */
void find_residual(System *system, const double *s) {
  Layout *layout = system->layout;
  Nodal *nodal = system->nodal;
  double *residual = system->residual, *storage = system->storage, *rates = system->rates;
  const double *values = nodal->values, *weights = system->weights, per_day = 1 / system->span;
  const int *rows = system->rows, *picks = system->picks;
  memmove(nodal->s, s, layout->owned * sizeof *s);
  spread(layout, nodal->s);
  evaluate(system->laws, nodal);
  system->unsolved = 0;
  call(layout, system->before_residual, nodal->s, layout->size);
  memset(storage, 0, layout->size * sizeof *storage);
  memset(rates, 0, (system->accounts + 1) * sizeof *rates);
  memset(system->held, 0, layout->owned);
  system->concluded = 0;

  size_t k = 0;
  for (; k < system->stored; k++) storage[rows[k]] += weights[k] * values[picks[k]];
  for (size_t i = 0; i < layout->size; i++) residual[i] = (storage[i] - system->base[i]) * per_day;
  for (const Part *part = system->parts; part < system->parts + system->part_count; part++) {
    double rate = 0;
    for (; k < part->end; k++) {
      const double flow = weights[k] * values[picks[k]];
      residual[rows[k]] += flow, rate += flow;
    }
    rates[part->account] += rate;
  }
  k = 0;
  for (const Part *part = system->sources; part < system->sources + system->source_count; part++)
    for (; k < part->end; k++) {
      residual[system->source_rows[k]] += system->source_weights[k];
      rates[part->account] += system->source_weights[k];
    }
  for (const Term *term = system->terms; term < system->terms + system->term_count; term++)
    rates[term->account] += term->kernel(term->data, nodal, system->residual, term->jacobian);
  call(layout, system->other_terms, system->residual, layout->size);
  collect(layout, system->residual);

  if (system->drag)
    for (size_t i = 0; i < layout->owned; i++)
      residual[i] += system->diagonal[i] * (nodal->s[i] - system->origin[i]);
  for (size_t c = 0; c < system->condition_count; c++) {
    Condition *condition = system->conditions[c];
    if (condition->hook) call(layout, condition->hook, system->residual, layout->owned);
    else rates[condition->account] += apply_condition(condition, nodal, system->residual, system->held);
  }
}

/* The slopes by the second unknowns. A Jacobian is linear in the laws' slopes, so it is found again with those. */
static void find_cross_jacobian(System *system) {
  const Laws *laws = system->laws;
  const int crossed = largest_of_ranks(system->layout, laws->crossed);
  if (system->crossed && !crossed) memset(system->cross, 0, system->cross_count * sizeof *system->cross);
  if (!(system->crossed = crossed)) return;
  for (size_t k = 0; k < system->entries; k++)
    system->cross[k] = system->weights[k] * laws->cross[system->picks[k]] / (k < system->stored ? system->span : 1);
  Nodal nodal = *system->nodal;
  nodal.slopes = laws->cross;
  for (const Term *term = system->terms; term < system->terms + system->term_count; term++)
    if (term->cross) term->kernel(term->data, &nodal, system->unused, term->cross);
}

/* Completes the Jacobian, at the unknowns of the last residual. */
void find_jacobian(System *system) {
  const double *slopes = system->nodal->slopes, *weights = system->weights, per_day = 1 / system->span;
  double *jacobian = system->jacobian;
  size_t k = 0;
  for (; k < system->stored; k++) jacobian[k] = weights[k] * per_day * slopes[system->picks[k]];
  for (; k < system->entries; k++) jacobian[k] = weights[k] * slopes[system->picks[k]];
  call(system->layout, system->other_slopes, jacobian, 0);
  if (system->cross) find_cross_jacobian(system);
}

/* Adds up the ranks' shares of the last residual's storage and rates. */
void conclude(System *system) {
  if (system->concluded) return;
  collect(system->layout, system->storage);
  sum_over_ranks(system->layout, system->rates, system->accounts);
  system->concluded = 1;
}

/* What each account takes from each row at the last residual, as a row of the layout's size for each. */
void itemise(System *system, double *takings) {
  Layout *layout = system->layout;
  const size_t size = layout->size, accounts = system->accounts;
  const double *values = system->nodal->values;
  memset(takings, 0, (accounts + 1) * size * sizeof *takings);
  size_t k = system->stored;
  for (const Part *part = system->parts; part < system->parts + system->part_count; part++)
    for (; k < part->end; k++)
      takings[part->account * size + system->rows[k]] += system->weights[k] * values[system->picks[k]];
  k = 0;
  for (const Part *part = system->sources; part < system->sources + system->source_count; part++)
    for (; k < part->end; k++) takings[part->account * size + system->source_rows[k]] += system->source_weights[k];
  for (const Term *term = system->terms; term < system->terms + system->term_count; term++)
    if ((size_t)term->account < accounts)
      term->kernel(term->data, system->nodal, takings + term->account * size, term->jacobian);
  call(layout, system->other_takings, takings, (accounts + 1) * size);
  for (size_t a = 0; a < accounts; a++) collect(layout, takings + a * size);
  for (size_t c = 0; c < system->condition_count; c++) {
    const Condition *condition = system->conditions[c];
    for (k = 0; k < condition->count; k++)
      takings[condition->account * size + condition->nodes[k]] += condition->taken[k];
  }
}

/* See Pivots in terms.py. */
double pivots(void *data, const Nodal *nodal, double *residual, double *jacobian) {
  const Pivots *p = data;
  for (size_t k = 0; k < p->count; k++)
    jacobian[k] = 1e-8 * p->weights[k] * nodal->slopes[p->field * nodal->sites + p->rows[k]];
  return 0;
}
