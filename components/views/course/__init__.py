"""Views of the time course."""
