"""Real populations, contact patterns and serosurveys.

Users' files pass through one reader, with no branch for any source:

    sheets      bytes → rows of cells        (`delimited` for text)
    frames      rows → headed columns
    series      columns → values by age      (`choosing` picks among them)

Small interpreters above it say what the values mean: `mortality`, `fertility`, `curve`,
`contacts` and `survey`.
"""
