import pytest

from tests import standin


@pytest.fixture
def cp():
    """CuPy, imported late so that these files can be collected where it isn't installed."""
    import cupy

    return cupy


@pytest.fixture
def device():
    """The stand-in, with its order and size put back afterwards."""
    device = standin.active()
    reverse, memory = device.reverse, device.memory
    yield device
    device.reverse, device.memory = reverse, memory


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
