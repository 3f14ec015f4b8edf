/* The method of slices on circles. Lengths are in cm and stresses in kPa. See circles.py. */
#pragma once
#include "solve/native/common.h"

enum { MOST_SLICES = 512 };

/* The members are those of Verticals and GroundLine. A strip is a surcharge: its two ends and its pressure. Slices end at
 * the `bends`. `base` is the lowest height that a circle may reach, and `water` the unit weight of water. */
typedef struct {
  size_t lines, points, bend_count, strip_count, root_count;
  int suction;
  int *first, *first_floor, *matches;
  double *places, *top, *depths, *floors, *values, *x, *z, *along, *pressure, *loads, *bends, *strips, *root_depths, *root_cohesion;
  double base, shallowest, water;
} Slope;

/* A circle, which cuts the ground at two distances along it. `angle` is Spencer's, or NaN by Bishop's method. */
typedef struct { double start, end, x, z, radius, factor, angle; } Slip;

void judge_slip(const Slope *slope, Slip *slip, int slices, int spencer);
/* A trial is a start, an end, and a bulge from 0 to 1. */
Slip trial_slip(const Slope *slope, const double *trial, int slices, int spencer);
void judge_trials(const Slope *slope, size_t count, const double *trials, int slices, double *factors);
double descend(const Slope *slope, double *trial, double step, double least, int slices, int spencer);
