"""Common crops, with the figures of FAO-56 (Allen et al. 1998) for the grass reference.

Stages are from its table 11, heights from table 12, Kcb from table 17, and full root depths from table 22.
Where it gives a range, the middle is taken. Roots start at 15 cm, which is an assumption. The figures were
checked against the copy of the tables in pyfao56 (Thorp 2022). The stages are those of one region, so give
your own if you know them.

The perennials keep their full roots. Orchards and vines have no cover of grass. Evergreens and grasses keep
their initial Kcb between seasons, and the others transpire nothing then. FAO-56 leaves the last two stages of
pasture and alfalfa to the frosts, so those are assumptions, and their Kcb are means over the cuts. It has no
deciduous forest: that has the conifers' full Kcb, height and roots, and leaves that come out in May and fall
by December, for a `planting` of 1 May. All that is an assumption. Under trees, give the weather a
`leaf_area_index` for their interception. Ky is from FAO-33 (Doorenbos and Kassam 1979), as FAO-56's table 24
lists it.

Feddes's thresholds for maize and potato are from the crop files of SWAP 4, and those for wheat from table 5
of Wesseling (1991). Barley and oats have the h3 of small grains in growth (Taylor and Ashcroft 1972), and the
rest from wheat. So have alfalfa, citrus, vines and deciduous fruit, each with its own h3. That olives and
forests are like deciduous fruit is an assumption. Pasture's are as in HYDRUS-1D, and a crop with no name gets
them too, with a warning. Any other crop must be given its `stress`. [Table G.1 of SWAP's
manual](https://www.swap.alterra.nl/manual/G_critical_pressure_head_values.html) has Taylor and Ashcroft's h3
and h3_low for some: −750 and −2000 cm for snap and lima beans, −400 and −600 for lettuce and sugar beet, −450
and −550 for young onions, and −800 and −1500 for tomatoes.
"""

from dataclasses import fields, replace
from typing import Any

from rootfem.errors import check_choice
from rootfem.physics.plants.crops import GRASS_STRESS, Crop
from rootfem.physics.plants.stress import Feddes

FIRST_ROOT_DEPTH = 15.0
"""In cm. This is an assumption: the tables give only the full depth."""

CROPS = {  # stages (d), Kcb, height (cm), range of the full root depth (cm)
    "barley": ((20, 25, 60, 30), (0.15, 1.10, 0.15), 100, (100, 150)),
    "cotton": ((30, 50, 55, 45), (0.15, 1.12, 0.45), 135, (100, 170)),
    "dry-bean": ((20, 30, 40, 20), (0.15, 1.10, 0.25), 40, (60, 90)),
    "lettuce": ((20, 30, 15, 10), (0.15, 0.90, 0.90), 30, (30, 50)),
    "maize": ((30, 40, 50, 30), (0.15, 1.15, 0.15), 200, (100, 170)),
    "oats": ((20, 25, 60, 30), (0.15, 1.10, 0.15), 100, (100, 150)),
    "onion": ((15, 25, 70, 40), (0.15, 0.95, 0.65), 40, (30, 60)),
    "potato": ((30, 35, 50, 30), (0.15, 1.10, 0.65), 60, (40, 60)),
    "sorghum": ((20, 35, 45, 30), (0.15, 1.00, 0.35), 150, (100, 200)),
    "soybean": ((20, 35, 60, 25), (0.15, 1.10, 0.30), 75, (60, 130)),
    "spring-wheat": ((20, 25, 60, 30), (0.15, 1.10, 0.15), 100, (100, 150)),
    "sugar-beet": ((50, 40, 50, 40), (0.15, 1.15, 0.50), 50, (70, 120)),
    "sunflower": ((25, 35, 45, 25), (0.15, 1.10, 0.25), 200, (80, 150)),
    "tomato": ((30, 40, 45, 30), (0.15, 1.10, 0.70), 60, (70, 150)),
    "winter-wheat": ((30, 140, 40, 30), (0.15, 1.10, 0.15), 100, (150, 180)),
}
PERENNIALS = {  # the same, and Kcb between the seasons
    "alfalfa": ((10, 30, 150, 20), (0.30, 0.90, 0.85), 70, (100, 200), 0.30),
    "almond": ((30, 50, 130, 30), (0.20, 0.85, 0.60), 500, (100, 200), 0.0),
    "apple": ((20, 70, 90, 30), (0.35, 0.90, 0.65), 400, (100, 200), 0.0),
    "citrus": ((60, 90, 120, 95), (0.65, 0.60, 0.65), 400, (120, 150), 0.65),
    "conifer-forest": ((90, 90, 90, 95), (0.95, 0.95, 0.95), 1000, (100, 150), 0.95),
    "deciduous-forest": ((0, 28, 130, 58), (0.15, 0.95, 0.15), 1000, (100, 150), 0.0),
    "olive": ((30, 90, 60, 90), (0.55, 0.65, 0.65), 400, (120, 170), 0.55),
    "pasture": ((10, 20, 160, 20), (0.30, 0.90, 0.80), 22, (50, 150), 0.30),
    "table-grape": ((20, 50, 75, 60), (0.15, 0.80, 0.40), 200, (100, 200), 0.0),
    "walnut": ((20, 10, 130, 30), (0.40, 1.05, 0.60), 450, (170, 240), 0.0),
    "wine-grape": ((30, 60, 40, 80), (0.15, 0.65, 0.40), 175, (100, 200), 0.0),
}
NAMES = (*CROPS, *PERENNIALS)
_YIELD_RESPONSES = {
    0.85: ("cotton", "soybean", "table-grape", "wine-grape"),
    0.9: ("sorghum",),
    0.95: ("sunflower",),
    1.0: ("sugar-beet",),
    1.05: ("tomato", "winter-wheat"),
    1.1: ("alfalfa", "onion", "potato"),
    1.15: ("dry-bean", "spring-wheat"),
    1.2: ("citrus",),
    1.25: ("maize",),
}
REGIONS = {
    "barley": "35-45° latitude",
    "cotton": "Texas",
    "dry-bean": "Continental climates",
    "lettuce": "Mediterranean",
    "maize": "Spain and California; dry grain",
    "oats": "35-45° latitude",
    "onion": "Mediterranean; dry",
    "potato": "Europe",
    "sorghum": "Arid regions; grain",
    "soybean": "Central USA",
    "spring-wheat": "35-45° latitude",
    "sugar-beet": "Idaho",
    "sunflower": "Mediterranean",
    "tomato": "Mediterranean",
    "winter-wheat": "Mediterranean",
    "alfalfa": "Any with frost; hay",
    "almond": "California",
    "apple": "High latitudes",
    "citrus": "Mediterranean; 70% canopy",
    "conifer-forest": "Any",
    "deciduous-forest": "Central Germany",
    "olive": "Mediterranean",
    "pasture": "Any with frost; grazed in rotation",
    "table-grape": "California",
    "walnut": "Utah",
    "wine-grape": "Mid-latitudes",
}
"""Those that the stages are for."""

_WHEAT = Feddes(0, -1, -500, -16000, h3_low=-900)
_SMALL_GRAINS = replace(_WHEAT, h3=-400, h3_low=-500)
STRESSES = {
    "barley": _SMALL_GRAINS,
    "oats": _SMALL_GRAINS,
    "maize": Feddes(-15, -30, -325, -8000, h3_low=-600),
    "potato": Feddes(-10, -25, -300, -10000, h3_low=-500),
    "spring-wheat": _WHEAT,
    "winter-wheat": _WHEAT,
    "alfalfa": replace(_WHEAT, h3=-1500, h3_low=-1500),
    "citrus": replace(_WHEAT, h3=-200, h3_low=-1000),
    "pasture": GRASS_STRESS,
    **dict.fromkeys(("table-grape", "wine-grape"), replace(_WHEAT, h3=-400, h3_low=-500)),
    **dict.fromkeys(
        ("almond", "apple", "walnut", "olive", "conifer-forest", "deciduous-forest"),
        replace(_WHEAT, h3=-500, h3_low=-800),
    ),
}
_SYNONYMS = {"corn": "maize", "wheat": "spring-wheat", "sugarbeet": "sugar-beet", "soybeans": "soybean"}
_SYNONYMS |= {"grass": "pasture", "lucerne": "alfalfa", "orange": "citrus", "vineyard": "wine-grape"}


def known_name(name: Any) -> str:
    """A name as the catalogue would spell it."""
    spelt = "-".join(str(name).lower().replace("_", " ").split())
    return _SYNONYMS.get(spelt, spelt)


def crop(name: str, *, planting: Any, **changes: Any) -> Crop:
    """A common crop, with the figures of FAO-56 for the grass reference.

    The stages are those of one region, so give your own if you know them. Under an alfalfa reference, the
    crop needs its own `kcb`. One whose Feddes thresholds are not known needs its `stress`, unless its roots
    are hydraulic or upscaled.

    Args:
        name: Such as "maize".
        planting: The date or time of planting, or of a perennial's first growth in some year (d).
        **changes: Arguments of Crop that replace the catalogue's.
    """
    known = check_choice("name", known_name(name), NAMES)
    for key in changes:
        check_choice(key, key, (field.name for field in fields(Crop)))
    stages, kcb, height, depths = CROPS.get(known) or PERENNIALS[known][:4]
    figures: dict[str, Any] = {
        "stages": None if "degree_days" in changes else stages,
        "kcb": kcb,
        "height": height,
        "root_depth": (FIRST_ROOT_DEPTH, sum(depths) / 2),
        "stress": STRESSES.get(known),
        "reference": None if "kcb" in changes else "grass",
        "yield_response": next((ky for ky, names in _YIELD_RESPONSES.items() if known in names), None),
    }
    if known in PERENNIALS and changes.get("perennial", True):
        figures |= {"perennial": True, "root_depth": sum(depths) / 2, "dormant_kcb": PERENNIALS[known][4]}
    return Crop(name=name, planting=planting, **figures | changes)
