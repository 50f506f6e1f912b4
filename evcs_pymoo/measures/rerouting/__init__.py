"""Stations that change the routes EVs take, and so the congestion for everyone."""
