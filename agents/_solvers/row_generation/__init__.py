"""Quadratic value functions fitted by a growing linear program, for QARG."""
