"""The dashboard: panels, figures, their callbacks and the result cache. Private."""
