import pytest


@pytest.fixture
def cp():
    """CuPy, imported late so that these files can be collected where it isn't installed."""
    import cupy

    return cupy


@pytest.fixture
def kernel(cp):
    """Compiles a kernel from its parameters and body, in which `t` is the thread's x index."""

    def build(parameters, body, preamble=""):
        source = f"""{preamble}
            extern "C" __global__ void planted({parameters}) {{
              const int t = threadIdx.x;
              {body}
            }}"""
        return cp.RawModule(code=source, options=("-std=c++17",)).get_function("planted")

    return build
