"""Study files: from TOML to a problem, a search and a result."""
