"""The four entry points with which cuBLAS and cuSOLVER each manage their handles."""

from ..device import Device
from .library import Library, Pointer
from .matrices import Handle
from .pointers import write_word
from .runtime import check_stream


def add_handle_entries(library: Library, name: str, kind: type[Handle]) -> None:
    """`name` is the entry points' name, with {} for what each does."""

    @library.entry(name.format("Create"))
    def create(device: Device, result: Pointer) -> None:
        write_word(result, device.handles.add(kind(device.current)))

    @library.entry(name.format("Destroy"), in_context=False)
    def destroy(device: Device, handle: Pointer) -> None:
        device.handles.remove(handle, kind)

    @library.entry(name.format("SetStream"), in_context=False)
    def set_stream(device: Device, handle: Pointer, stream: Pointer) -> None:
        check_stream(device, stream)
        device.handles.get(handle, kind).stream = stream

    @library.entry(name.format("GetStream"), in_context=False)
    def get_stream(device: Device, handle: Pointer, result: Pointer) -> None:
        write_word(result, device.handles.get(handle, kind).stream)
