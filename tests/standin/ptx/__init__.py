"""Translation of NVRTC's PTX to C++, a kernel at a time.

`syntax` parses, `unit` gathers what one kernel needs, and `translate` writes it out, with `scope`
for operands and a handler from `floats`, `integers`, `movement` or `control` for each instruction.
"""
