"""Searches of whole runs: kept on disk, and done one at a time in a process of low priority."""
