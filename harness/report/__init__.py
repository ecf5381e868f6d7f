"""Lays out findings for people. Computes no statistic."""
