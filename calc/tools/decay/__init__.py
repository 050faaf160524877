"""Methane from waste that decays at a disposal site (TOOL04), by the yearly or the monthly model.

A methodology gives its table a `DisposalSite`, or a `Landfill`, which adds `composition` and `deposits`.
It then calls:

    disposal_methane(site, {"food": weighed * food_share}, data.calendar, gwp, edition="new", use="diversion")

`WasteType` validates the name of a waste type, as a key or a value of a plant-file table.
"""
