"""What the `cuda` and `cpu` backends share: the C++ source, its buffers, and the launches."""
