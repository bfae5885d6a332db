"""Data that needs no file: countries' rates, their contact matrices, and an example survey."""
