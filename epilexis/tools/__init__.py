"""Questions that take many solutions: vaccination and its impact, sweeps, sensitivity and fits."""
