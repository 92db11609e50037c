"""The compiled part of the search. `search.py` is the way in, and `layout.py` names everything that the others share."""
