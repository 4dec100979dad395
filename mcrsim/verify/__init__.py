"""Validates arbiter logic: properties, captured traces and test vectors."""
