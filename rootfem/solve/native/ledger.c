/* The sums of ledger.py. */
#include "solve/native/step.h"

/* All that passes through the accounts, in or out. */
double through(const Ledger *ledger, const double *values) {
  double sum = 0;
  for (size_t k = 0; k < ledger->system->accounts; k++) sum += fabs(values[k]);
  return sum;
}

double unexplained(const Ledger *ledger) {
  double sum = 0;
  for (size_t k = 0; k < ledger->system->accounts; k++) sum += ledger->totals[k];
  return ledger->storage_change + sum;
}

/* Enters a step that took the stored water from `before` to `after`. Its `amounts` add to the totals. */
void enter_step(Ledger *ledger, const double *before, const double *after, const double *amounts, size_t lines,
                double dt) {
  const System *system = ledger->system;
  for (size_t k = 0; k < lines; k++) ledger->totals[k] += amounts[k];
  double change = 0, shifted = 0, motion = 0, room = 0;
  for (size_t i = 0; i < system->layout->owned; i++) {
    const double gained = (after[i] - ledger->initial[i]) * system->counted[i];
    const double step = fabs(after[i] - before[i]);
    const double margin = lesser(after[i] - ledger->least[i], ledger->most[i] - after[i]);
    ledger->carry[i] = greater(lesser(step, margin), 0) * system->counted[i];
    change += gained, shifted += fabs(gained), motion += step, room += ledger->carry[i];
  }
  double sums[] = {change, shifted, motion, room};
  sum_over_ranks(system->layout, sums, 4);
  ledger->storage_change = sums[0], shifted = sums[1], motion = sums[2], room = sums[3];
  ledger->exchanged += through(ledger, amounts);
  ledger->moved = greater(ledger->moved, greater(ledger->exchanged, shifted));
  if (dt) ledger->activity = (motion + through(ledger, amounts)) / dt;
  /* The next step makes up what Newton's method left unexplained, so that it never adds up.
   * It goes to the rows that have just changed, unless they are about full or dry. */
  ledger->carried = within(unexplained(ledger), -0.01 * room, 0.01 * room);
  const double share = room ? ledger->carried / room : 0;
  for (size_t i = 0; i < system->layout->owned; i++) ledger->carry[i] *= share;
}

/* Sets the water that a step starts from, and returns how much it may leave unexplained.
 * It makes up no more than `most` of the carry, which would otherwise disturb a short step's rates. */
double open_step(const Ledger *ledger, const double *storage, double most, double *origin) {
  const double share = ledger->carried ? lesser(1, most / fabs(ledger->carried)) : 0;
  for (size_t i = 0; i < ledger->system->layout->owned; i++) origin[i] = storage[i] - share * ledger->carry[i];
  const double spare = ledger->balance * ledger->moved - fabs(unexplained(ledger) - share * ledger->carried);
  return greater(spare, 0) + 2e-16 * ledger->system->volume;
}
