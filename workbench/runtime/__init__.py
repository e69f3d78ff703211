"""The cache, memory, threads, progress, clusters and compiled code."""
