"""Views of the equilibria and their stability."""
