"""The one reader of users' tables, with no branch for any source.

sheets      bytes → rows of cells      (`delimited` and `wrapped` for text, `cells` for one cell)
blocks      rows → titles, headings, data
frames      blocks → headed columns    (`reshaping` makes them plain, `axes` finds ages,
                                        `naming` takes the user's word for what they hold)
dated_frames  the same, for rows that go by date (`dates` for one cell)
series      columns → values by age    (`ages` for one label, `totals` for rows that are no data,
                                        `points` for the checks, `edges` for bare numbers)
measures    series → a table for each country, year and sex
choosing    questions and answers      (`matching` and `places` know what a word means)
"""
