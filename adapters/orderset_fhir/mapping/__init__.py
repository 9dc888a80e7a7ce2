"""From FHIR resources to an `Extract`.

A `Parser` turns batches of resources into a `Parsed` without looking from one resource to another,
so files can be read in any order and in any process. `to_extract` then makes every join.
"""
