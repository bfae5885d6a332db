"""A made-up serosurvey to try the fit on, written by scripts/make_example_survey.py."""

from pathlib import Path

EXAMPLE = Path(__file__).with_name("synthetic_survey.csv")
