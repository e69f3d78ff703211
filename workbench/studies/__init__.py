"""Questions that users ask of a scenario, answered as DataFrames."""
