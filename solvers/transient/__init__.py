"""The time course: cohorts carried along their characteristics, with error control."""
