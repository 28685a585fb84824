"""Files as people save them, to columns of numbers, events and levels.

Nothing is passed over in silence: what is skipped or assumed becomes a note, and what is ambiguous is an error that
names the option that settles it.
"""
