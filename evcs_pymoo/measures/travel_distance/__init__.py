"""How far a vehicle on the roads is from a station."""
