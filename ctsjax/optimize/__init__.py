"""Free values, goals and the search that meets them."""
