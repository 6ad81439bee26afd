"""Settings that steer a conversion to a method, or to a case that small input would not reach."""

from dataclasses import replace

from stab2.hull.conversion.settings import RunSettings
from stab2.hull.conversion.tuning import CheckpointSettings, MethodSettings

#: Symmetries are sought at once, and not only after many rays.
SYMMETRY_FIRST = MethodSettings(rays_before_symmetry=0)
#: Even the shortest run is saved when it is stopped.
SAVE_AT_ONCE = CheckpointSettings(first_pause=0)


def with_methods(progress=None, **fields):
    """Return settings with these fields of `MethodSettings`."""
    return RunSettings(progress, methods=MethodSettings(**fields))


def tune_conversions(monkeypatch, **fields):
    """Give these fields of `RunSettings` to each conversion of `Polyhedron` and `stab2 traf`.

    Neither takes tuning parameters, and both open their settings with `RunSettings.connected`.
    """
    connected = RunSettings.connected
    monkeypatch.setattr(RunSettings, "connected", lambda self: connected(replace(self, **fields)))
