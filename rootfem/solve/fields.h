/* `values` and `slopes` hold one row of `sites` numbers for each field, in the order of laws.py. */
#include <float.h>
#include <math.h>
#include <stddef.h>
#include <string.h>

enum { THETA, POTENTIAL, CONDUCTIVITY, STEEP, HEAD, PRESSURE, STRESS, FIELDS };
static const double TRACE = 1e-40; /* as in curves.py */
#define AT(array, field, end) array[(field) * sites + (end)]

/* Unlike fmin and fmax, these are inlined, and pass on a first argument that is NaN. */
static inline double lesser(double a, double b) { return b < a ? b : a; }
static inline double greater(double a, double b) { return b > a ? b : a; }
static inline double within(double x, double low, double high) { return lesser(greater(x, low), high); }
