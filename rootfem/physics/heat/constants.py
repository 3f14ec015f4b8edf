"""The thermal properties of water and ice, in SI units unless they say otherwise."""

WATER_CAPACITY, ICE_CAPACITY, SOLID_CAPACITY = 4.18e6, 2.1e6, 1.92e6
"""In J/(m³ K). The ice's is for the volume of its water, and the solids' is de Vries's (1963)."""
LATENT_HEAT = 334e6
"""In J/m³."""
CLAPEYRON = 12_460.0
"""The head of the liquid beside ice, in cm for each kelvin below 0 °C."""
IMPEDANCE = 7.0
"""The powers of ten by which ice lowers K once all the water has frozen (Hansson et al. 2004)."""
