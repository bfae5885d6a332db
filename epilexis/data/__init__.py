"""Real populations, contact patterns, coverage, case reports and serosurveys.

Each part imports only those above it:

reader/     users' files as tables of values by age or date
lifetable   life-table arithmetic
edits/      changes to a scenario, with R0 kept or reported
dataset     data that is ready to apply to a scenario
importers/  what a table's values mean
builtin/    the data that needs no file
"""
