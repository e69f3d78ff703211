"""Lines in the JSON format of GNPy, read as its release 3.0.1 reads them.

`network` finds the route, `elements` reads what is on it, `insertion` and `design` complete it as
GNPy's automatic design would, and `tables` writes it as the tables of a scenario.
"""

ASSUMED_MODULATION = "16qam"
