"""The dashboard's settings, and the production server that runs it."""
