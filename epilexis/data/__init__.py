"""Real populations, contact patterns and serosurveys.

Users' files pass through `reader`. Small interpreters above it say what the values mean:
`mortality`, `fertility`, `curve`, `contacts` and `survey`. `countries` and `prem` are built in.
Each gives a `Dataset`, which `applying` puts into a scenario, or a `Survey` to fit.
"""
