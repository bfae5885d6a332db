"""Numbers, scenarios and results in words, for the page, notebooks and reports."""
