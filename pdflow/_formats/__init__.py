"""Reading and writing problems and solutions: DIMACS, CSV, JSON and data frames."""
