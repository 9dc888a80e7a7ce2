"""Demands, order sets, rules and the scorer: arrays and numbers, with no files and no names."""
