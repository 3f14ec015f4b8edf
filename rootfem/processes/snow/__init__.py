"""Snow on the ground, which holds back the precipitation of cold days."""
