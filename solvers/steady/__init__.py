"""Age profiles of a population under forces of infection that do not change in time."""
