"""A vertical section under any line of ground, with layers and pipes."""
