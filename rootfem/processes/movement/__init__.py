"""Soil that shrinks and swells, and the ground that settles and heaves on it."""
