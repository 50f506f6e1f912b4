"""The search behind "auto" where the measures have guides."""
