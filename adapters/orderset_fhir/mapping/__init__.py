"""From FHIR resources to an `Extract`.

A `Gatherer` turns batches of resources into a `Harvest` without looking from one resource to another,
so files can be read in any order and in any process. `to_extract` then makes every join.
"""
