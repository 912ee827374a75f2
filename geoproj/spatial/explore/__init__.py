"""Tests of spatial autocorrelation, global and local."""
