"""Results as Plotly figures in plain dictionaries, for the page, notebooks and reports."""
