"""Compiled code of whole runs. It has a folder of its own, as compiled code is kept for each folder's content."""
