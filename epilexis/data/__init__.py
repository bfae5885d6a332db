"""Real populations, contact patterns and serosurveys.

Each part imports only those above it:

lifetable   life-table arithmetic
reader/     users' files as tables of values by age
edits/      changes to a scenario, with R0 kept or reported
dataset     rates or a matrix, ready to apply to a scenario
importers/  what a table's values mean
builtin/    the data that needs no file
"""
