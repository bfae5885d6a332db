"""Data that needs no file: countries' populations and contact matrices, and examples to fit."""
