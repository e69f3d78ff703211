"""The dashboard's views, one tab each."""
