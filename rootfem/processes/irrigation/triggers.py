"""Irrigation that the soil calls for."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from rootfem.errors import InputError, check_choice
from rootfem.physics.forcing import Season, value_at
from rootfem.physics.plants.densities import density_edges, profile_edges
from rootfem.physics.plants.roots import HydraulicRoots, Roots
from rootfem.physics.pulses import Pulses
from rootfem.physics.timestamps import day_of
from rootfem.physics.weather.irrigation import DepletionTrigger, HeadTrigger
from rootfem.processes.irrigation.events import Event, Irrigator
from rootfem.processes.uptake.upscaled import Upscaled
from rootfem.scheme.curves import SoilCurves
from rootfem.scheme.laws import THETA
from rootfem.scheme.medium import Medium
from rootfem.scheme.probes import Probes
from rootfem.scheme.quadrature import Quadrature
from rootfem.solve.event import JUST_AFTER
from rootfem.solve.laws import Nodal
from rootfem.tabular import Array

Gauge = Callable[[Nodal, float], tuple[float, float]]
"""From a state and its time: the relative margin that is left above the threshold, and the water lacking."""


def _stage_edges(seasons: Sequence[Season]) -> list[float]:
    return [min(edge, season.harvest) for season in seasons for edge in (season.planting, *season.stage_ends)]


def _threshold(field: str, given: Any, seasons: Sequence[Season]) -> Callable[[float], float]:
    """A threshold in time. At the end of a stage, it is still that stage's."""
    if not isinstance(given, tuple):
        return lambda time: given
    if not seasons:
        raise InputError(field, "has a value for each stage, so it needs a crop.")
    edges = _stage_edges(seasons)
    return lambda time: given[(max(bisect_left(edges, time * (1 - 1e-14)), 1) - 1) % 4]


def tensiometer(
    field: str, trigger: HeadTrigger, probes: Probes, deepest_pond: float, seasons: Sequence[Season]
) -> Gauge:
    name = check_choice(f"{field}.probe", trigger.probe, probes.names)
    threshold = _threshold(f"{field}.head", trigger.head, seasons)
    if np.max(trigger.head) >= (most := probes.depths[name] + deepest_pond):
        raise InputError(
            f"{field}.head",
            f"must be less than {most:g} cm, the head at that probe under the deepest pond. A suction is a "
            "negative head, and a pond needs an atmosphere with `max_ponding`.",
        )

    def gauge(nodal: Nodal, time: float) -> tuple[float, float]:
        head = threshold(time)
        return (probes.read(nodal)["probes", name, "head"][0] - head) / max(-head, 10.0), 0.0

    return gauge


class Depletion:
    """The gauge of the soil that has roots. Water above field capacity offsets a lack elsewhere."""

    def __init__(
        self,
        field: str,
        trigger: DepletionTrigger,
        medium: Medium,
        curves: SoilCurves,
        roots: Any,
        seasons: Sequence[Season],
    ) -> None:
        if not isinstance(roots, Roots | HydraulicRoots | Upscaled):
            raise InputError(
                f"{field}.depletion", "needs roots with a density, which mark out the root zone."
            )
        self._medium, self._roots, self._quadrature = medium, roots, Quadrature(medium)
        self._depletion = _threshold(f"{field}.depletion", trigger.depletion, seasons)
        limits = trigger.field_capacity, trigger.wilting_point
        self._limits = np.array([np.interp(limits, curves.heads, fields[THETA]) for fields in curves.fields])
        self._sites = np.array(medium.sites)[:, : medium.domain.owned]
        self._depth = getattr(
            roots.density if isinstance(roots, Roots) else roots, "depth", lambda time: time
        )
        self._key: Any = math.nan

    def _rooted(self, time: float) -> Array:
        """The volume of soil with roots in it, by material and own node."""
        volumes, roots = self._quadrature.by_material, self._roots
        if isinstance(roots, Roots):
            edges = density_edges(roots.density, time)
            return volumes("roots", lambda depth, x: np.asarray(roots.density(depth, x, time)) > 0, edges)
        given, reach = getattr(roots, "length_density", 1.0), math.inf if roots.depth is None else self._key
        return volumes(
            "roots",
            lambda depth, x: (np.asarray(given(depth) if callable(given) else given) > 0) & (depth <= reach),
            np.union1d(profile_edges(given), [reach]),
        )

    def __call__(self, nodal: Nodal, time: float) -> tuple[float, float]:
        comm = self._medium.domain.comm
        if (key := value_at(self._depth, time)) != self._key:
            self._key = key
            self._volumes = self._rooted(time)
            self._full, self._empty = comm.allreduce(self._volumes.sum(axis=1) @ self._limits).tolist()
        if self._full <= self._empty:
            return math.inf, 0.0
        lack = self._full - comm.allreduce(float(np.vdot(self._volumes, nodal.values[THETA, self._sites])))
        return 1 - lack / (self._full - self._empty) / self._depletion(time), lack


class Valve:
    """The Trigger of an irrigator that a gauge starts. Its events also change the forcing `wet_leaves`."""

    def __init__(
        self, irrigator: Irrigator, gauge: Gauge, seasons: Sequence[Season], wet_leaves: Pulses
    ) -> None:
        self.irrigator, self._gauge, self._wet_leaves, self._allowed = irrigator, gauge, wet_leaves, Pulses()
        windows = [(season.planting, season.harvest) for season in seasons] or [(0.0, math.inf)]
        if (between := irrigator.given.between) is not None:
            field, start = f"{irrigator.field}.between", irrigator.start
            windows = [(day_of(field, between[0], start), day_of(field, between[1], start, through=True))]
            if windows[0][0] >= windows[0][1]:
                raise InputError(field, "must have the earlier moment first.")
        for first, last in windows:
            if last > 0:
                self._allowed.add(first, last, 1.0)
        given, self._edges = irrigator.given, Pulses()
        yearly = given.max_per_season and math.isinf(windows[0][1])
        self._renewals = [365.0 * k for k in range(1000)] if yearly else [first for first, _ in windows]
        by_stage = any(isinstance(value, tuple) for value in vars(given.trigger).values())
        for edge in self._renewals * bool(yearly) + _stage_edges(seasons) * by_stage:
            self._edges.add(edge, max(edge, 0.0), 0.0)

    def _left(self, time: float) -> float:
        """What may still be drawn in this season."""
        if (most := self.irrigator.given.max_per_season) is None:
            return math.inf
        since = self._renewals[max(bisect_right(self._renewals, time * JUST_AFTER) - 1, 0)]
        recent = takewhile(lambda event: event.time * JUST_AFTER >= since, reversed(self.irrigator.events))
        left = most - sum(event.amount for event in recent)
        return left if left > 1e-9 * most else 0.0

    def _ready_at(self) -> float:
        events = self.irrigator.events
        return (
            events[-1].time + max(events[-1].duration, self.irrigator.given.min_interval) if events else 0.0
        )

    def armed(self, time: float) -> bool:
        return time * JUST_AFTER >= self._ready_at() and self._allowed(time * JUST_AFTER) > 0 < self._left(
            time
        )

    def next_change(self, time: float) -> float:
        ready = self._ready_at()
        changing = (
            self._allowed,
            self._edges,
            self.irrigator.rate,
            self.irrigator.partly_wet,
            self._wet_leaves,
        )
        edge = min(pulses.next_edge(time) for pulses in changing)
        return min(edge, ready) if ready > time * JUST_AFTER else edge

    def margin(self, nodal: Nodal, time: float) -> float:
        return self._gauge(nodal, time)[0]

    def fire(self, nodal: Nodal, time: float) -> bool:
        given = self.irrigator.given
        amount = (
            given.amount or self._gauge(nodal, time * JUST_AFTER)[1] / self.irrigator.area / given.efficiency
        )
        amount = min(amount, self._left(time))
        if amount > 0:
            self.irrigator.add(Event(time + given.lag, given.duration, amount))
        return amount > 0
