"""lifelines subclasses over the estimation layer. Only this package touches lifelines' private hooks."""
