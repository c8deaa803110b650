"""The `fixed_point` engine: American puts from the integral equation of their exercise boundary.

After Andersen, Lake and Offengenden (2016), "High-performance American option pricing", and
Andersen and Lake (2021), "Fast American option pricing: the double-boundary case".
"""
