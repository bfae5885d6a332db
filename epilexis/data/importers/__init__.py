"""Importers, which say what the values that the reader finds mean: a `Dataset` or a `Survey`."""
