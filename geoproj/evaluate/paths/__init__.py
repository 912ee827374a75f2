"""Simulated futures around a central projection, from which every interval comes.

A path is drawn from the top down: the parent by cohort, each area's total, its broad ages, and its
single ages. Each level shares out the one above, so every sum holds in every path. Arrays have the
paths on their last axis, and are made one year at a time, so that a country fits in memory.
"""
