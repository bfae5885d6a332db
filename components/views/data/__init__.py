"""Views that bring data into the scenario: countries, tables, mixing and serosurveys."""
