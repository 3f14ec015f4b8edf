"""Solutes that ride on the water of Richards' equation."""
