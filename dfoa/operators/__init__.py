"""Jitted building blocks of the solvers, one operator a module."""
