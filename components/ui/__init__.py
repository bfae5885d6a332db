"""The page's widgets. Words are in `epilexis.text`, and figures in `epilexis.plots`."""
