"""Travel times of a design that changes in place, in whole ticks."""
