"""The one reader of users' tables, with no branch for any source.

sheets      bytes → rows of cells          (`delimited` for text, `cells` for one cell)
blocks      rows → titles, headings, data
frames      blocks → headed columns        (`axes` finds their ages and their labels)
series      columns → values by age        (`ages` for one label, `points` for the checks)
measures    series → a table for each country, year and sex
choosing    which country, year, sex or sheet the user means
"""
