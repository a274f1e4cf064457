"""Compiled inner loops that bound and evaluate designs. Arrays in, arrays out."""
