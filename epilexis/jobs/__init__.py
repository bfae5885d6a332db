"""Running long work as small tasks: in this thread, on all cores, or on a Dask cluster."""
