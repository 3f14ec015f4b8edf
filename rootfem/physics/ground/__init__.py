"""The ground's strength, and how it shrinks and swells."""
