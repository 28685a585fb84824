"""Many fits: comparisons of families, and simulation studies."""
