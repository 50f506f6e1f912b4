"""Stations as queues."""
