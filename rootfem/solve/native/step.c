/* The array work of a step, before, between and after its two stages. See step.py. */
#include "solve/native/step.h"

/* The three errors of `step_error` may be these multiples of the tolerance. */
static const double LOCAL_ERROR = 6, MISPLACED_ERROR = 2, ACCOUNT_ERROR = 0.025;

/* Sets the first stage's base and guess, from the water and the unknowns at the start. */
void before_stages(Step *step, const double *storage, const double *s, double dt) {
  const Ledger *ledger = step->ledger;
  const size_t bytes = ledger->system->layout->owned * sizeof *s;
  step->spare = open_step(ledger, storage, step->relative * ledger->activity * dt, step->origin) / dt;
  step->activity = greater(greater(ledger->activity, through(ledger, step->opening)), 1e-300);
  memcpy(ledger->system->base, step->origin, bytes);
  memcpy(step->guess, s, bytes);
}

/* Takes the accounts' rates from the last residual. */
void read_accounts(Step *step) {
  System *system = step->ledger->system;
  conclude(system);
  memcpy(step->rates, system->rates, system->accounts * sizeof *step->rates);
}

/* Sets the second stage's base and guess, and returns the first stage's weight.
 *
 * That is 1 - γ, or as near as keeps the base within what a row can hold. A base outside that range would demand
 * flows that the physics lacks. γ makes two Euler steps. */
double between_stages(Step *step, const double *s, double dt) {
  const Ledger *ledger = step->ledger;
  const System *system = ledger->system;
  const Nodal *nodal = system->nodal;
  const size_t sites = nodal->sites;
  const double gamma = step->gamma, *origin = step->origin;
  double worst = 0, motion = 0;
  for (size_t i = 0; i < system->layout->owned; i++) {
    const double trend = step->trend[i] = (system->storage[i] - origin[i]) / gamma;
    const double overfill = system->volumes[i] > 0 ? 3 * step->tolerance * system->volumes[i] : INFINITY;
    const double room = trend < 0 ? 0.95 * (ledger->least[i] - origin[i]) : ledger->most[i] + overfill - origin[i];
    if (room) worst = greater(worst, trend / room);
    motion += fabs(trend), step->inner[i] = nodal->s[i], step->inner_value[i] = AT(nodal->values, VALUE, i);
    step->guess[i] = within(3 * nodal->s[i] - 2 * s[i], nodal->floor[i], nodal->ceiling[i]);
  }
  worst = largest_of_ranks(system->layout, worst);
  const double weight = worst * (1 - gamma) <= 1 ? 1 - gamma : greater(1 / worst, gamma);
  for (size_t i = 0; i < system->layout->owned; i++) system->base[i] = origin[i] + weight * step->trend[i];
  memcpy(step->first_rates, step->rates, step->lines * sizeof *step->rates);
  step->activity = total_of_ranks(system->layout, motion) / dt + through(ledger, step->rates) + 1e-300;
  return weight;
}

/* Whether the second stage's base has carried a node past the value at which SINK_FACTOR stops its drying. If so,
 * it readies that stage again with the weight γ.
 *
 * Such a node lost next to nothing in the second stage itself, and yet its value has fallen. Where a curve
 * is flat, that takes too little water for the estimate of the error to see. */
int overshot(Step *step) {
  const System *system = step->ledger->system;
  const size_t sites = system->nodal->sites, owned = system->layout->owned;
  const double *values = system->nodal->values;
  int found = 0;
  for (size_t i = 0; i < owned; i++)
    found |= AT(values, SINK_FACTOR, i) <= 0 && AT(values, VALUE, i) < 1.03 * lesser(step->inner_value[i], 0) - 10 &&
             system->volumes[i] > 0 && system->base[i] - system->storage[i] < -0.01 * step->gamma * step->trend[i];
  if (!total_of_ranks(system->layout, found)) return 0;
  for (size_t i = 0; i < owned; i++) system->base[i] = step->origin[i] + step->gamma * step->trend[i];
  memcpy(step->guess, step->inner, owned * sizeof *step->inner);
  return 1;
}

/* Sets the amounts, and returns the worst of three errors over its tolerance: in θ where water moves, in the
 * share of the water that is misplaced, and in each account.
 *
 * In the water, the estimate is the difference from the first-order step that keeps the first stage's rates. A
 * step with a lowered weight is itself first order, and is held to a tighter bound. In the accounts it is the
 * difference from the trapezoidal rule, which shows up a switch. */
double step_error(Step *step, double weight, double dt) {
  const Ledger *ledger = step->ledger;
  const System *system = ledger->system;
  const double factor = step->gamma / (1 - weight) * (1 + 10 * (1 - step->gamma - weight));
  double moving = 0, weighted = 0, misplaced = 0, account = 0, *amounts = step->amounts;
  for (size_t i = 0; i < system->layout->owned; i++) {
    const double change = system->storage[i] - step->origin[i], error = factor * fabs(change - step->trend[i]);
    const double theta = system->volumes[i] > 0 ? error / system->volumes[i] : 0, motion = fabs(change) + error;
    moving += motion, weighted += motion * theta * theta, misplaced += error;
  }
  double sums[] = {moving, weighted, misplaced};
  sum_over_ranks(system->layout, sums, 3);
  moving = sums[0], weighted = sums[1], misplaced = sums[2];
  for (size_t k = 0; k < step->lines; k++)
    amounts[k] = dt * (weight * step->first_rates[k] + (1 - weight) * step->rates[k]);
  const double moved = ledger->moved + moving + through(ledger, amounts) + 1e-5 * system->volume;
  for (size_t k = 0; k < system->accounts; k++) {
    const double drift = fabs(amounts[k] - dt / 2 * (step->opening[k] + step->rates[k]));
    const double line = fabs(ledger->totals[k] + amounts[k]) + 0.02 * moved + 1e-4 * system->volume;
    account = greater(account, drift / line); /* which skips the NaN of unbounded opening rates */
  }
  const double local = sqrt(weighted / (moving + 1e-9 * system->volume)) / LOCAL_ERROR;
  return greater(greater(local, misplaced / moved / MISPLACED_ERROR), account / ACCOUNT_ERROR) / step->tolerance;
}

/* Whether any rank's guess differs from `s` by more than rounding. */
int guess_moved(const Step *step, const double *s) {
  Layout *layout = step->ledger->system->layout;
  int moved = 0;
  for (size_t i = 0; i < layout->owned; i++) moved |= !(fabs(step->guess[i] - s[i]) <= 1e-9 * fabs(s[i]));
  return total_of_ranks(layout, moved) > 0;
}
