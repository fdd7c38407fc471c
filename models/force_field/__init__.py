"""Routes grown along a pseudo force field, and their loads (Chen et al. 2022)."""
