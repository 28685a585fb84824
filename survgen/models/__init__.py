"""The classes that users see: the fitters with their plots, and saving and loading."""
