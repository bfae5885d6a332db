"""Fitting any model to case reports.

unknowns     what may be freed, and the scenario that a point among them stands for
trials       the reports that such a scenario expects
diagnostics  what is wrong with a fit, in sentences
steps        the tasks that a search is made of
result       what a fit returns
search       the job: a scan, descents from several starts, and profiles
spread       joint draws of the fitted parameters
"""
