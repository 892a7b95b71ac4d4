"""The only code that knows Brian2's devices, builds, caches and versions. Internal."""

__all__: list[str] = []
