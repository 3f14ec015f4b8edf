/* The parts of Newton's method: the residual, the Jacobian, the limits on an update, and the test of convergence. SNES
 * calls them, or `solve_thin` does. */
#include "solve/native/newton.h"

static Petsc petsc;
/* library.py defines these with petsc4py's values. */
enum { INSERT = INSERT_VALUES, ITERATING = CONVERGED_ITERATING, TOO_MANY = DIVERGED_MAX_IT };
enum { SMALL_RESIDUAL = CONVERGED_FNORM_ABS, SMALL_UPDATE = CONVERGED_SNORM_RELATIVE };
enum { FIRST_TRY = 20 }; /* ITERATIONS in step.py */
#define PETSC(function) do { const int error = petsc.function; if (error) return error; } while (0)

/* Copies the last residual, but for the rows that are pinned, which it holds. */
static void right_side(Newton *newton, double *out) {
  System *system = newton->system;
  memcpy(out, system->residual, system->layout->owned * sizeof *out);
  for (size_t k = 0; k < system->leading_count; k++)
    if (newton->pinned[k]) out[system->leading[k]] = 0, system->held[system->leading[k]] = 1;
}

static int snes_residual(void *snes, void *x, void *f, Newton *newton) {
  System *system = newton->system;
  const double *s;
  double *out;
  PETSC(VecGetArrayRead(x, &s));
  /* The subtraction of a step would round away a target that is far smaller than its start. */
  find_residual(system, newton->updates && newton->whole_steps ? newton->target : s);
  PETSC(VecRestoreArrayRead(x, &s));
  PETSC(VecGetArray(f, &out));
  right_side(newton, out);
  return petsc.VecRestoreArray(f, &out);
}

void sum_entries(const Newton *newton, double *entries) {
  const System *system = newton->system;
  const double *values = system->jacobian;
  /* The slopes by the second unknowns are all 0 unless the laws are crossed. */
  const size_t idle = system->cross && !system->crossed ? (size_t)(system->cross - values) : newton->given;
  memset(entries, 0, newton->starts[system->layout->owned] * sizeof *entries);
  for (size_t k = 0; k < idle; k++) entries[newton->places[k]] += values[k];
  for (size_t k = idle + system->cross_count; k < newton->given; k++) entries[newton->places[k]] += values[k];
}

static void begin_iteration(Newton *newton) {
  System *system = newton->system;
  const Nodal *nodal = system->nodal;
  const size_t sites = nodal->sites;
  newton->iterations++;
  /* A sink that falls as its node fills feeds on itself. Its slope points to an unstable state. */
  if (newton->stalled)
    for (size_t k = 0; k < sites; k++) AT(nodal->slopes, SINK_FACTOR, k) = greater(AT(nodal->slopes, SINK_FACTOR, k), 0);
  find_jacobian(system);
}

/* Clears the held rows of the matrix, and measures its rounding. */
static void finish_entries(Newton *newton, double *entries) {
  const System *system = newton->system;
  const Nodal *nodal = system->nodal;
  double sizes = 0, stored = 0;
  /* A system that is full and sealed leaves the level of its values free. The shift picks the nearest. On the way to a
   * steady state, a dead end can be singular to rounding, and a shift keeps its update's sign. */
  const double shift = 1 + (system->span < INFINITY ? 1e-13 : newton->updates ? 4 * DBL_EPSILON : 0);
  for (size_t i = 0; i < system->layout->owned; i++) {
    double *diagonal = entries + newton->diagonal[i];
    *diagonal *= shift;
    sizes += system->apart[i] ? 0 : fabs(*diagonal * nodal->s[i]), stored += system->base[i];
    if (!system->held[i]) continue;
    for (int k = newton->starts[i]; k < newton->starts[i + 1]; k++) entries[k] = 0;
    *diagonal = 1;
  }
  newton->own_rounding = 8 * DBL_EPSILON * (sizes + stored / system->span);
}

static int snes_jacobian(void *snes, void *x, void *matrix, void *preconditioner, Newton *newton) {
  System *system = newton->system;
  double *entries;
  begin_iteration(newton);
  if (!newton->places) PETSC(MatSetValuesCOO(newton->matrix, system->jacobian, INSERT));
  PETSC(MatSeqAIJGetArray(newton->block, &entries));
  if (newton->places) sum_entries(newton, entries);
  finish_entries(newton, entries);
  PETSC(MatSeqAIJRestoreArray(newton->block, &entries));
  call(system->layout, newton->hold_rows, system->jacobian, 0);
  return 0;
}

/* The share of the update `down` that the limits of the leading rows allow. A row that they allow no move is
 * pinned for one iteration, in which the others come to terms with it. */
static double leading_share(Newton *newton, const double *down) {
  const System *system = newton->system;
  const Nodal *nodal = system->nodal;
  double share = 1;
  for (size_t k = 0; k < system->leading_count; k++) {
    const int i = system->leading[k];
    const double allowed = within(down[i], nodal->s[i] - nodal->ceiling[i], nodal->s[i] - nodal->floor[i]);
    newton->settled &= !newton->pinned[k];
    newton->pinned[k] = !system->held[i] && down[i] && !(allowed * down[i] > 0);
    if (newton->pinned[k]) share = 0;
    else if (allowed * down[i] > 0) share = lesser(share, allowed / down[i]);
  }
  return -largest_of_ranks(system->layout, -share);
}

/* Sets the target, where the unknowns of the last residual go when Newton's method would subtract `down`.
 * Once the residual has stalled, a node that turns back goes at most halfway, which breaks a cycle. */
static void limit_update(Newton *newton, const double *down) {
  System *system = newton->system;
  const size_t owned = system->layout->owned;
  const double *s = system->nodal->s, *floor = system->nodal->floor, *ceiling = system->nodal->ceiling;
  newton->settled = 1;
  const double share = system->leading ? leading_share(newton, down) : 1;
  double *target = newton->target, *last = newton->last;
  int settled = newton->settled;
  for (size_t i = 0; i < owned; i++) {
    settled &= fabs(down[i]) <= 1e-13 * fabs(s[i]);
    target[i] = s[i] - share * down[i];
  }
  newton->settled = settled;
  temper(system->laws, system->nodal, owned, 1 / system->span, system->drag, target);
  for (size_t i = 0; i < owned; i++) target[i] = within(target[i], floor[i], ceiling[i]);
  if (newton->stalled && newton->updates)
    for (size_t i = 0; i < owned; i++) {
      const double halfway = (s[i] + last[i]) / 2, move = target[i] - s[i];
      if (move * (s[i] - last[i]) < 0 && fabs(move) > fabs(halfway - s[i]))
        target[i] = within(halfway, floor[i], ceiling[i]);
    }
  if (system->laws->steer) {
    const Update update = {down, last, system->held, share, 1 / system->span, newton->stalled, newton->most > FIRST_TRY};
    system->laws->steer(system->laws->coupling, system->nodal, update, target);
  }
  memcpy(last, s, owned * sizeof *s);
  /* The followers read the tables, which would mislead them where the laws are far from those. */
  if (++newton->updates > 3 && system->crossed != WHOLLY) call(system->layout, system->followers, target, owned);
}

/* SNES subtracts the step. `changed` comes in false, and its first byte makes it true at any width. */
static int snes_limit(void *line_search, void *x, void *step, char *changed, Newton *newton) {
  const double *s;
  double *down;
  PETSC(VecGetArrayRead(x, &s));
  PETSC(VecGetArray(step, &down));
  limit_update(newton, down);
  for (size_t i = 0; i < newton->system->layout->owned; i++) down[i] = s[i] - newton->target[i];
  *changed = 1;
  PETSC(VecRestoreArray(step, &down));
  return petsc.VecRestoreArrayRead(x, &s);
}

/* Whether a `strict` withdrawal misses its demand by more than this share of it, and this flow. */
static int misses_demand(const System *system, double share, double flow) {
  int misses = 0;
  for (size_t c = 0; c < system->condition_count; c++) {
    const Condition *condition = system->conditions[c];
    for (size_t k = 0; condition->strict && k < condition->count; k++) {
      const int i = condition->nodes[k];
      const double allowed = share * condition->demand[k] + flow;
      misses |= allowed && fabs(system->residual[i]) > allowed;
    }
  }
  return misses;
}

static int converged(Newton *newton, long iteration) {
  const System *system = newton->system;
  const size_t sites = system->nodal->sites, owned = system->layout->owned;
  double sums[] = {0, 0, newton->own_rounding, !newton->settled, 0, 0, 0, 0};
  sums[7] = system->unsolved && newton->relative < 0.05; /* a rough solve does not wait for the rows apart */
  if (newton->whole_steps && !system->drag)
    sums[5] = misses_demand(system, 1e-4, 0), sums[6] = misses_demand(system, 1e-3, 1e-6 * system->volume);
  double own_size = 0, own_total = 0;
  for (size_t i = 0; i < owned; i++)
    own_size += fabs(system->residual[i]) * !system->apart[i], own_total += system->residual[i] * system->counted[i];
  sums[0] = own_size, sums[1] = own_total;
  if (iteration > 3)
    for (size_t i = 0; i < owned; i++) sums[4] += AT(system->nodal->values, EXCESS, i) != 0;
  sum_over_ranks(system->layout, sums, 8);
  if (system->layout->failed) return TOO_MANY;
  const double size = sums[0], total = sums[1], moving = sums[3], full = sums[4];
  double rounding = newton->rounding = sums[2];

  if (iteration == 0) {
    if (!newton->scale) newton->scale = size;
    newton->first_size = size, newton->spent = newton->full = newton->grew = newton->polishing = 0;
  }
  const double wanted = newton->relative * newton->scale;
  newton->stalled = iteration > 2 && size > 0.9 * newton->least && !(sums[7] && size <= greater(wanted, rounding));
  newton->least = iteration ? lesser(newton->least, size) : INFINITY;
  /* Where the nodes are all but full, one more fills every iteration or two, whatever the step. */
  newton->spent += full > newton->full || (newton->grew && full == newton->full) ? 0.05 : 1;
  newton->grew = full > newton->full, newton->full = full;
  double imbalance = newton->imbalance + 1e-6 * wanted;
  /* An unknown that runs away makes the rounding vast, which is no excuse. */
  if (system->volume && system->span == INFINITY)
    rounding = lesser(rounding, 1e-6 * newton->scale + 1e-9 * system->volume);
  if (newton->stalled) imbalance += lesser(rounding, 1e-14 * system->volume / system->span);
  const int solved = size <= greater(wanted, rounding) && fabs(total) <= imbalance && iteration >= newton->fewest &&
                     !sums[7] && !(sums[6] && size > rounding && iteration < 15);
  /* A solution that nearly meets the demand gets one more iteration, which is taken back if it does harm. */
  if (newton->polishing && !solved) find_residual(newton->system, newton->last);
  if (newton->polishing || (solved && !sums[5])) return SMALL_RESIDUAL;
  if ((newton->polishing = solved)) return ITERATING;
  if (!moving && (fabs(total) <= imbalance || iteration > 3)) return SMALL_UPDATE;
  return newton->spent <= newton->most && isfinite(size) ? ITERATING : TOO_MANY;
}

static int snes_test(void *snes, PETSC_INT iteration, double x, double step, double f, int *reason,
                     Newton *newton) {
  *reason = converged(newton, iteration);
  return 0;
}

int connect_snes(Newton *newton, const Petsc *functions, void *snes, void *f) {
  void *line_search;
  petsc = *functions;
  PETSC(SNESSetFunction(snes, f, snes_residual, newton));
  PETSC(SNESSetJacobian(snes, newton->whole, newton->matrix, snes_jacobian, newton));
  PETSC(SNESSetConvergenceTest(snes, snes_test, newton, NULL));
  PETSC(SNESGetLineSearch(snes, &line_search));
  return petsc.SNESLineSearchSetPreCheck(line_search, snes_limit, newton);
}

/* Newton.solve explains them. */
static void set_criteria(Newton *newton, double relative, double scale, double imbalance, int most, int fewest) {
  newton->relative = relative, newton->scale = scale, newton->imbalance = imbalance;
  newton->most = most, newton->fewest = fewest;
  newton->own_rounding = newton->updates = newton->settled = newton->stalled = 0;
  memset(newton->pinned, 0, newton->system->leading_count * sizeof *newton->pinned);
}

/* Makes SNES ready for a solve from the guess `s`. */
int begin_solve(Newton *newton, const double *s, double relative, double scale, double imbalance, int most,
                int fewest) {
  double *x;
  set_criteria(newton, relative, scale, imbalance, most, fewest);
  PETSC(VecGetArray(newton->x, &x));
  memcpy(x, s, newton->system->layout->owned * sizeof *x);
  return petsc.VecRestoreArray(newton->x, &x);
}

/* Whether it converges from the guess `s`. On a thin matrix, SNES's bookkeeping would add a third to the time. */
int solve_thin(Newton *newton, const double *s, double relative, double scale, double imbalance, int most, int fewest) {
  set_criteria(newton, relative, scale, imbalance, most, fewest);
  for (long iteration = 0;; iteration++) {
    find_residual(newton->system, iteration ? newton->target : s);
    right_side(newton, newton->down);
    const int reason = converged(newton, iteration);
    if (reason != ITERATING) return reason > 0;
    begin_iteration(newton);
    sum_entries(newton, newton->thin->entries);
    finish_entries(newton, newton->thin->entries);
    factorise(newton->thin);
    substitute(newton->thin, newton->down);
    limit_update(newton, newton->down);
  }
}
