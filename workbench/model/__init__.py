"""The Param models that describe a system, in the units that their names end with."""
