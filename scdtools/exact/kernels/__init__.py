"""Compiled inner loops that bound and price designs. Arrays in, arrays out."""
