"""Charts of a model, described once, and drawn as SVG for the report or by `locum.plot`."""
