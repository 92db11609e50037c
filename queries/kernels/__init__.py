"""The search's compiled inner loops. They take records and arrays, and never allocate."""
