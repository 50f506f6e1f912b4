"""One plan for several stages or scenarios at once, as a problem with a single objective."""
