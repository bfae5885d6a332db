"""The scenario: its format, its links and presets, and the system that it describes."""
