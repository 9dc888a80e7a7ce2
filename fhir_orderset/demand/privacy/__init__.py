"""The privacy gate, which every job passes on its way from an extract to a study.

A string from the data passes if `min_patients` people are behind it, whatever its case and spacing. So does
one that owes nothing to any patient: from a catalogue, a current set or the config. Later stages may show
any string that a study holds, except an item's aliases, which are only for matching.
"""

from fhir_orderset.demand.privacy.gate import Gate

__all__ = ["Gate"]
