"""The five papers' tables, recomputed with survgen's public API. Run reproduce.py."""
