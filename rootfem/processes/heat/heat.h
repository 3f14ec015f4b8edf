/* Heat and frost. Heat is counted as the volume of water that it would warm by 1 K, so a capacity is a volume. */
#pragma once
#include "scheme/darcy.h"
#include "solve/native/system.h"

/* The fields of a node's heat: its temperature, and its ice as a volume of water. */
enum { TEMPERATURE = VALUE, ICE = POTENTIAL };

/* A value, and its slopes by the unknowns of water and of heat. */
typedef struct { double value, by_s, by_y; } Dual;

/* See frost.py. Node n has the unknowns water[n] and heat[n], and the entries first[n] .. first[n + 1] - 1, one for
 * each of its materials. `given` is the temperature that an unknown of heat is held at, or NaN. `liquids` has the
 * unknowns of each frozen node's liquid and of what drives it, and NaN for any other node. The node's spacing squared,
 * `conduction` and `sensible` turn what it stores and conducts of heat into a flow of water. */
typedef struct {
  Laws *laws;
  size_t nodes, own;
  int freezes, viscous, careful;
  int *water, *heat, *first, *site, *liquid, *near;
  double *volume, *residual, *frozen, *latent, *spacing, *filling, *full, *given;
  Dual *liquids;
  double conduction, sensible, clapeyron, impedance;
} Frost;

/* What the own nodes hold at one stage. */
typedef struct { double *heat, *water, *temperature, *ice; } Content;

/* See transport.py. Edge e runs from the node ends[e] to ends[edges + e], and is the edge flowing[e] of the water, if
 * that is not negative. A port is a node's share of a boundary. The `rates` have a line for each boundary, and a last
 * one for what the water carries. */
typedef struct {
  System *system;
  Frost *frost;
  EdgeFlow *flow;
  size_t own, edges, ports, lines, points;
  int pinned, steady, may_freeze, obtuse;
  int *ends, *entries, *flowing, *material, *port_node, *port_line;
  double *conductance, *dispersion, *conductivity, *tables, *wettest, *solid, *stiffness;
  double *port_area, *outer, *transfer, *entering;
  double *flows, *by_water, *by_heat, *work, *reference, *capacity, *first, *left;
  double *rates, *first_rates, *totals;
  Content now, inner, last;
  double weights[2], latent_heat, ice_capacity, tolerance, slack;
  double exchanged, moved, storage_change, coldest, warmest;
} Heat;

void freeze(void *data, Nodal *nodal);
void steer(void *data, const Nodal *nodal, Update update, double *target);
void prepare_heat(Heat *h, double start, double inner, int pinned);
double heat_flow(void *data, const Nodal *nodal, double *residual, double *jacobian);
void take_conductivities(Heat *h);
void measure_heat(Heat *h, Content *content);
void keep_first_stage(Heat *h);
double heat_step_error(Heat *h, double gamma, double weight);
void accept_heat(Heat *h, double dt, double weight);
void follow_jump(Heat *h);

#ifndef DECLARATIONS_ONLY
/* The estimated error that a step may have, in K. */
static inline double allowed_error(const Heat *h) { return h->slack * h->tolerance * greater(h->warmest - h->coldest, 0.01); }
#endif
