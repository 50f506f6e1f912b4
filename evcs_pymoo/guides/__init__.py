"""Guides: what adding, dropping or swapping a station would change, at a small part of the cost of
finding out. The default search follows them; reported figures never come from them."""
