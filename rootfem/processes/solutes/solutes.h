/* The transport of solutes. */
#pragma once
#include "scheme/darcy.h"
#include "scheme/links.h"
#include "solve/linear/elimination.h"
#include "solve/native/system.h"

/* What the water of an account does with solute. Water that enters brings the account's own concentration. */
enum { CARRIES, EVAPORATES, TRANSPIRES, TURNS_BACK };
enum { AT_SOIL, AT_POND, AT_POND_IF_ANY };

/* See water_fluxes.py. The owned nodes are the `soil` ones and then the `ponds`, whose edges come last too.
 * Before those come the `links` between pore domains. Each soil node has the water of the system's `row`.
 * A sample of the water has `width` values: the `moving` ones, which are the flows of `edge_of`, θ at each of
 * its sites, and then what each account takes from each of its rows. The first `pushed_sides` of each simplex have
 * their places among the `pushes` in `pushed`, or the complement of that if they run the other way.
 * A simplex conducts by its matrix in `tensors`, or if that is NULL by its `stretch` across and upright.
 * The links and `upright` are the network's. */
typedef struct {
  Layout *layout;
  System *system;
  EdgeFlow **flowing, **pushing;
  Links **linking;
  size_t parts, link_sets, links, moving, soil, ponds, edges, simplices, dim, sites, ports, width;
  int diffuses, pushed_sides, upright;
  int *row, *porous_site, *ends, *edge_of, *pond_of, *roles, *places;
  int *corners, *sides, *pushed, *first_link, *linked, *link_edge;
  int *first, *water_site, *material;
  int *port_node, *port_account, *pending, *edge_material;
  void *share_greatest;
  double *direction, *gradients, *weights, *stretch, *tensors, *path, *plan, *volumes, *site_volumes, *overlap;
  double *samples, *mean, *scratch, *work, *pushes, *hindrance, *pore_share, *own_path, *contact;
  double *flow, *along, *around, *still, *port_flow, *before, *after, *shares;
  double duration, path_power;
} WaterFluxes;

/* One solute in one material. The soil holds σ(c) = sorbing × the `isotherm` per volume, or sorbing × c if that is
 * NULL. The shares `instant`, `kinetic` and `remote` of it are in equilibrium, kinetic, and beside immobile water.
 * Solute diffuses through path × θ^path_power of the flowing water θ. */
typedef struct {
  double longitudinal, transverse, diffusion, sorbing, path, path_power, instant, kinetic, remote;
  double kinetic_rate, immobile, exchange, decay, decay_sorbed, formation, production, production_dissolved;
  double production_sorbed;
  const double *isotherm;
  int forms_in_flow;
} Chemistry;

/* The lines of a solute's balance that follow those of the water's accounts and of the held boundaries. */
enum { ACTIVE, DECAYED, PRODUCED, APPLIED, OWN_LINES };

/* The solute at each node, and at each site the amount on kinetic sites and the immobile concentration. */
typedef struct { double *c, *kinetic, *remote; } Holding;

/* See decay_chain.py. `inflows` has a row for each stage, with the concentration of each account's water, that of
 * each held boundary, and the greatest rate of active uptake. NaN stands for the concentration in the soil.
 * `warmth` multiplies the rates of decay at each owned node. Active uptake follows the transpiration's share of
 * its `potential`, unless that is 0, and takes `demand` at most in the stage at hand. A link mixes by its `link_rate`, and by its
 * `link_diffusion` through the water's path. */
typedef struct Species {
  WaterFluxes *fluxes;
  struct Species *parent;
  Chemistry *chemistry;
  Elimination *thin;
  void *solve;
  size_t holds, lines, entries;
  int includes_passive, linear, reacts, stores, own_tortuosity;
  int *held, *places;
  Holding now, next;
  double *inflows, *warmth, *root_shares, *lean, *immobile, *totals, *rates, *stage_rates;
  double *dispersion, *coupling, *capacity, *start, *base, *mass, *residual, *matrix, *slope, *sorbing;
  double *store_start, *store_base, *store_mass, *losses, *gains, *work, *link_rate, *link_diffusion;
  double demand, potential, threshold, compensation;
  double passive, half_saturation, owed, surplus, reference, least, typical, peak, lowest, highest, exchanged;
} Species;

void sample_water(WaterFluxes *w, int second);
void measure_water(const WaterFluxes *w, double *water);
void list_present_ports(WaterFluxes *w);
void share_water(WaterFluxes *w, int at_end);
void follow_water(WaterFluxes *w, double duration, double weight);
void stored_solute(const Species *s, double *amounts);
void fill_stores(Species *s);
void apply_solute(Species *s, const double *amounts);
void open_solute(Species *s);
void rate_ports(Species *s);
double try_substep(Species *s, double from, double to);
void note_range(Species *s);
void accept_substep(Species *s, double from, double to);
