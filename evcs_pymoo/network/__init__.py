"""Roads: their tables and arrays, routes, demand, labels, coordinates and units."""
