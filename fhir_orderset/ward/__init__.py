"""A seeded, simulated children's asthma ward."""

SYSTEM = "http://example.org/ward"
