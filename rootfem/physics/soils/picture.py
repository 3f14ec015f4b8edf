"""How a soil shows itself: its parameters, and its two curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rootfem.display import markup
from rootfem.physics.maths import is_symbolic
from rootfem.physics.parameters import parameters_of

_UNITS = dict.fromkeys(["alpha", "alpha2", "specific_storage"], "1/cm")
_UNITS |= dict.fromkeys(["Ks", "K_k"], "cm/d") | dict.fromkeys(["air_entry", "median_head"], "cm")
_UNITS |= dict.fromkeys(["thermal_conductivity", "frozen_conductivity"], "W/m/K") | {
    "solid_heat_capacity": "J/m³/K"
}
_SUCTIONS = np.geomspace(0.1, 1e5, 400)


class Pictured:
    """What the built-in soils share."""

    def plot(self) -> Any:
        """The water content and the conductivity against the suction, as a new Matplotlib figure."""
        from rootfem.display import style

        with style.styled():
            figure = style.Figure(figsize=(7.6, 3.1), layout="constrained")
            holds, conducts = figure.subplots(1, 2, sharex=True)
            for label, law in self._curves().items():
                holds.semilogx(_SUCTIONS, law.water_content(-_SUCTIONS), label=label)
                conducts.loglog(_SUCTIONS, np.maximum(law.conductivity(-_SUCTIONS), 1e-300))
            wettest = max(line.get_ydata()[0] for line in conducts.lines)
            holds.set(xlabel="Suction (cm)", ylabel="Water content (cm³/cm³)", xlim=_SUCTIONS[[0, -1]])
            conducts.set(
                xlabel="Suction (cm)", ylabel="Conductivity (cm/d)", ylim=(1e-11 * wettest, 3 * wettest)
            )
            if len(holds.lines) > 1:
                holds.legend()
        return figure

    def _curves(self) -> Mapping[str, Any]:
        return {"": self}

    def _repr_html_(self) -> str | None:
        from rootfem.display.style import rendered

        laws = self._curves()
        given = parameters_of(next(iter(laws.values())))
        if any(map(is_symbolic, given.values())):
            return None
        numbers = {name: value for name, value in given.items() if isinstance(value, int | float)}
        cards = markup.cards(
            (name, f"{value:.4g} {_UNITS.get(name, '')}") for name, value in numbers.items() if name[0] != "_"
        )
        picture = markup.figure(rendered(self.plot()), "The soil's curves", "")
        return markup.fragment([markup.note(type(self).__name__), cards, picture])
