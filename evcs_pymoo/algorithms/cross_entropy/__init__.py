"""The cross-entropy method: on one table as in the papers, or on a mixture of tables."""
