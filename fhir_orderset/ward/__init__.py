"""A seeded, simulated children's asthma ward, which grows into a children's hospital for benchmarks."""

from fhir_orderset.ward.records import BASE, SYSTEM, Fault, Ward, WardLine, WardSet, slug, timestamps
from fhir_orderset.ward.simulation import simulate

__all__ = ["BASE", "SYSTEM", "Fault", "Ward", "WardLine", "WardSet", "simulate", "slug", "timestamps"]
