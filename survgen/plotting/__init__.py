"""Pictures of distributions, fits and studies. matplotlib is imported only when one is drawn."""
