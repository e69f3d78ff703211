"""Plots, described once and drawn by Bokeh for the screen and by Matplotlib for print."""
