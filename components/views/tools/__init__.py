"""Views of the tools: vaccination, bifurcations, sensitivity and uncertainty."""
