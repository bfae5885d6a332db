"""The one reader of users' tables, with no branch for any source.

sheets      bytes → rows of cells          (`delimited` for text, `cells` for one cell)
blocks      rows → titles, headings, data
frames      blocks → headed columns        (`reshaping` makes them plain, `axes` finds ages)
series      columns → values by age        (`ages` for one label, `points` for the checks)
measures    series → a table for each country, year and sex
choosing    which country, year, sex or sheet the user means (`places` names countries)
"""
