"""Each job on a CTS antenna or on a solver's file, as a function that returns a report."""
