"""Results as tidy tables, for CSV and pandas."""
