"""What the stand-in claims to be: a small GPU of compute capability 8.0."""

import ctypes
import uuid
from dataclasses import dataclass

from .memory import Memory
from .requirements import by_release

NAME = "Stand-in GPU"
DRIVER_VERSION = "999.0.0"
CUDA_VERSION = by_release(12090, 13050)
COMPUTE_CAPABILITY = (8, 0)
MULTIPROCESSORS = 4
MAX_THREADS = 1024
MAX_THREADS_PER_MULTIPROCESSOR = 2048
MAX_BLOCKS_PER_MULTIPROCESSOR = 32
MAX_BLOCK = (1024, 1024, 64)
MAX_GRID = (2**31 - 1, 65535, 65535)
SHARED_BYTES = 48 * 1024
SHARED_BYTES_OPT_IN = 163 * 1024
SHARED_BYTES_PER_MULTIPROCESSOR = 164 * 1024
WATTS = 100

# Each is a number from cudaDeviceAttr, its offset in cudaDeviceProp if it is there, its type there,
# and its value.
_INT, _SIZE = ctypes.c_int, ctypes.c_size_t
_PROPERTIES: dict[str, tuple[int, int | None, type[ctypes.c_int | ctypes.c_size_t], int]] = {
    "maxThreadsPerBlock": (1, 320, _INT, MAX_THREADS),
    "maxThreadsDim[0]": (2, 324, _INT, MAX_BLOCK[0]),
    "maxThreadsDim[1]": (3, 328, _INT, MAX_BLOCK[1]),
    "maxThreadsDim[2]": (4, 332, _INT, MAX_BLOCK[2]),
    "maxGridSize[0]": (5, 336, _INT, MAX_GRID[0]),
    "maxGridSize[1]": (6, 340, _INT, MAX_GRID[1]),
    "maxGridSize[2]": (7, 344, _INT, MAX_GRID[2]),
    "sharedMemPerBlock": (8, 296, _SIZE, SHARED_BYTES),
    "totalConstMem": (9, 352, _SIZE, 65536),
    "warpSize": (10, 308, _INT, 32),
    "regsPerBlock": (12, 304, _INT, 65536),
    "clockRate": (13, by_release(348, None), _INT, 1_000_000),
    "memoryClockRate": (36, by_release(608, None), _INT, 1_000_000),
    "memoryBusWidth": (37, by_release(612, 592), _INT, 256),
    "l2CacheSize": (38, by_release(616, 596), _INT, 4 << 20),
    "maxThreadsPerMultiProcessor": (39, by_release(624, 604), _INT, MAX_THREADS_PER_MULTIPROCESSOR),
    "unifiedAddressing": (41, by_release(604, 588), _INT, 1),
    "major": (75, 360, _INT, COMPUTE_CAPABILITY[0]),
    "minor": (76, 364, _INT, COMPUTE_CAPABILITY[1]),
    "sharedMemPerMultiprocessor": (
        81,
        by_release(640, 624),
        _SIZE,
        SHARED_BYTES_PER_MULTIPROCESSOR,
    ),
    "regsPerMultiprocessor": (82, by_release(648, 632), _INT, 65536),
    "singleToDoublePrecisionPerfRatio": (87, by_release(668, None), _INT, 2),
    "sharedMemPerBlockOptin": (97, by_release(696, 672), _SIZE, SHARED_BYTES_OPT_IN),
    "maxBlocksPerMultiProcessor": (106, by_release(712, 688), _INT, MAX_BLOCKS_PER_MULTIPROCESSOR),
}
_PROPERTIES_BYTES = by_release(1032, 1008)
_UUID_OFFSET = 256
_TOTAL_MEMORY_OFFSET = 288
_PCI_BUS_ATTRIBUTE, _PCI_BUS_OFFSET = 33, by_release(584, 568)
_MULTIPROCESSORS_ATTRIBUTE, _MULTIPROCESSORS_OFFSET = 16, by_release(388, 384)


@dataclass(eq=False)
class Gpu:
    """One card. `index` is its place in CUDA's order when CUDA_VISIBLE_DEVICES isn't set."""

    index: int
    pci_bus: int
    memory: Memory
    multiprocessors: int = MULTIPROCESSORS
    busy_seconds: float = 0.0

    @property
    def name(self) -> str:
        return f"{NAME} {self.index}"

    @property
    def uuid(self) -> uuid.UUID:
        return uuid.uuid5(uuid.NAMESPACE_OID, self.name)

    def resize_stacks(self, size: int) -> None:
        """The driver reserves for every thread that could be resident, whatever the grid."""
        self.memory.resize_stacks(size, self.multiprocessors * MAX_THREADS_PER_MULTIPROCESSOR)

    def pci_bus_id(self, domain_digits: int = 4) -> str:
        """CUDA writes the domain with four digits and NVML with eight."""
        return f"{0:0{domain_digits}X}:{self.pci_bus:02X}:00.0"

    def has_pci_bus_id(self, text: str) -> bool:
        spellings = (self.pci_bus_id(8), self.pci_bus_id(), self.pci_bus_id().partition(":")[2])
        return text.upper() in spellings

    def attributes(self) -> dict[int, int]:
        """The attributes that are modelled. The rest read as 0: the feature is absent."""
        fixed = {attribute: value for attribute, _, _, value in _PROPERTIES.values()}
        return fixed | {
            _PCI_BUS_ATTRIBUTE: self.pci_bus,
            _MULTIPROCESSORS_ATTRIBUTE: self.multiprocessors,
        }

    def properties(self) -> bytes:
        """The contents of a cudaDeviceProp."""
        record = bytearray(self.name.encode().ljust(_PROPERTIES_BYTES, b"\0"))
        record[_UUID_OFFSET : _UUID_OFFSET + 16] = self.uuid.bytes
        _SIZE.from_buffer(record, _TOTAL_MEMORY_OFFSET).value = self.memory.total
        _INT.from_buffer(record, _PCI_BUS_OFFSET).value = self.pci_bus
        _INT.from_buffer(record, _MULTIPROCESSORS_OFFSET).value = self.multiprocessors
        for _, offset, type, value in _PROPERTIES.values():
            if offset is not None:
                type.from_buffer(record, offset).value = value
        return bytes(record)
