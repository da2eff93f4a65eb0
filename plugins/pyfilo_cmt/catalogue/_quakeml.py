"""QuakeML and ObsPy's events, which have metres, N m, whole durations, and r up, t south, p east."""

import io
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.records import Event
from pyfilo.source import double_couple, moment_of
from pyfilo_cmt.catalogue._gcmt import (
    SPHERICAL,
    centroid_errors,
    element_errors,
    from_spherical,
    inversion_type,
    to_spherical,
)
from pyfilo_cmt.catalogue._solution import Solution, utc_datetime

_FLAG = "Flag: "
_ELEMENTS = [f"m_{name}" for name in SPHERICAL]
_COORDINATES = ("time", "latitude", "longitude", "depth")


def as_obspy_catalog(solutions: list[tuple[str, Solution]]) -> Any:
    """Return an ObsPy Catalog of solutions, each of which comes with a unique code."""
    from obspy import Catalog

    events = [_obspy_event(code, solution) for code, solution in solutions]
    return Catalog(events, resource_id="smi:local/pyfilo/catalogue")


def as_quakeml(solutions: list[tuple[str, Solution]]) -> str:
    file = io.BytesIO()
    as_obspy_catalog(solutions).write(file, "QUAKEML")
    return file.getvalue().decode()


def read_quakeml(path: Path, text: str) -> list[tuple[str, Solution]]:
    import obspy

    raw = re.sub(r"^<\?xml.*?\?>", "", text.lstrip()).encode()  # the text is decoded, whatever it declares
    try:
        with warnings.catch_warnings(action="ignore"):
            events = obspy.read_events(io.BytesIO(raw), format="QUAKEML")
    except Exception:
        raise InputError(f"{path} is not QuakeML, or is damaged; export it again") from None
    return from_obspy_events(events, str(path))


def from_obspy_events(events: Iterable[Any], source: str) -> list[tuple[str, Solution]]:
    """Return the number and solution of each event that has a tensor, or a nodal plane and a magnitude."""
    numbered = ((f"event {number}", event) for number, event in enumerate(events, 1))
    return [(place, solution) for place, event in numbered if (solution := _solution(event, f"{source}, {place}"))]


def _obspy_event(code: str, solution: Solution) -> Any:
    from obspy import UTCDateTime
    from obspy.core import event as quakeml

    def resource(part: str) -> str:
        return f"smi:local/pyfilo/{utc_datetime(solution.time):%Y%m%dT%H%M%S}/{code}/{part}"

    def origin(point: Solution | Event, kind: str, **more: Any) -> Any:
        position = {"latitude": point.latitude, "longitude": point.longitude, "depth": 1000 * point.depth}
        time = UTCDateTime(point.time)
        return quakeml.Origin(resource_id=resource(kind), time=time, origin_type=kind, **position, **more)

    def errors(names: Any, values: Any) -> dict[str, Any]:
        known = ((name, value) for name, value in zip(names, values, strict=True) if np.isfinite(value))
        return {f"{name}_errors": quakeml.QuantityError(value) for name, value in known}

    position_errors = errors(_COORDINATES, centroid_errors(solution) * [1, 1, 1, 1000])
    origins = [origin(solution, "centroid", depth_type="from moment tensor inversion", **position_errors)]
    magnitudes = [
        quakeml.Magnitude(
            resource_id=resource("mw"),
            magnitude_type="Mw",
            origin_id=resource("centroid"),
            mag=solution.mw,
            station_count=solution.stations,
            **errors(["mag"], [solution.errors.get("mw", np.nan)]),
        )
    ]
    if hypocentre := solution.origin:
        origins.append(origin(hypocentre, "hypocenter"))
        if np.isfinite(hypocentre.magnitude):
            magnitudes.append(
                quakeml.Magnitude(resource_id=resource("m"), mag=hypocentre.magnitude, origin_id=resource("hypocenter"))
            )
    elements = dict(zip(_ELEMENTS, to_spherical(solution.tensor), strict=True))
    moment_tensor = quakeml.MomentTensor(
        resource_id=resource("tensor"),
        derived_origin_id=resource("centroid"),
        moment_magnitude_id=resource("mw"),
        scalar_moment=solution.moment,
        tensor=quakeml.Tensor(**elements, **errors(_ELEMENTS, element_errors(solution))),
        variance_reduction=solution.variance_reduction if np.isfinite(solution.variance_reduction) else None,
        source_time_function=quakeml.SourceTimeFunction(type="triangle", duration=solution.duration),
        inversion_type=("general", "zero trace", "double couple")[inversion_type(solution)],
        **dict(zip(("iso", "clvd", "double_couple"), np.abs(solution.parts) / 100, strict=True)),
    )
    axes = {
        f"{name.lower()}_axis": quakeml.Axis(length=eigenvalue, plunge=plunge, azimuth=azimuth)
        for name, (eigenvalue, plunge, azimuth) in solution.axes.items()
    }
    mechanism = quakeml.FocalMechanism(
        resource_id=resource("mechanism"),
        nodal_planes=quakeml.NodalPlanes(*(quakeml.NodalPlane(*plane) for plane in solution.planes)),
        principal_axes=quakeml.PrincipalAxes(**axes),
        moment_tensor=moment_tensor,
    )
    return quakeml.Event(
        resource_id=resource("event"),
        event_descriptions=[quakeml.EventDescription(_printable(solution.name), "earthquake name")],
        comments=[quakeml.Comment(text=_FLAG + _printable(flag), force_resource_id=False) for flag in solution.flags],
        origins=origins,
        magnitudes=magnitudes,
        focal_mechanisms=[mechanism],
        preferred_origin_id=resource("centroid"),
        preferred_magnitude_id=resource("mw"),
        preferred_focal_mechanism_id=resource("mechanism"),
    )


def _solution(event: Any, place: str) -> Solution | None:
    mechanisms = event.focal_mechanisms
    with_tensor = [mechanism for mechanism in mechanisms if mechanism.moment_tensor and mechanism.moment_tensor.tensor]
    mechanism = _preferred(with_tensor or mechanisms, event.preferred_focal_mechanism_id)
    magnitude = _preferred(event.magnitudes, event.preferred_magnitude_id)
    moment_tensor = getattr(mechanism, "moment_tensor", None)
    plane = getattr(getattr(mechanism, "nodal_planes", None), "nodal_plane_1", None)
    if with_tensor:
        tensor = from_spherical([mechanism.moment_tensor.tensor[name] for name in _ELEMENTS])
    elif plane and magnitude:
        tensor = double_couple(*np.array([plane.strike, plane.dip, plane.rake], float))
        tensor = tensor * moment_of(np.array(magnitude.mag, float))
    else:
        return None
    origins = [origin for origin in event.origins if all(origin[key] is not None for key in _COORDINATES)]
    centroid = _preferred(origins, getattr(moment_tensor, "derived_origin_id", None), event.preferred_origin_id)
    if centroid is None:
        raise InputError(f"{place} has no origin with a time, position and depth; add one, or remove the event")
    names = [entry.text for entry in event.event_descriptions if entry.type == "earthquake name" and entry.text]
    comments = [comment.text or "" for comment in event.comments]
    variance_reduction = getattr(moment_tensor, "variance_reduction", None)
    return Solution(
        name=names[0] if names else re.split("[/=]", str(event.resource_id))[-1],
        time=centroid.time.timestamp,
        latitude=float(centroid.latitude),
        longitude=float(centroid.longitude),
        depth=centroid.depth / 1000,
        tensor=tensor,
        variance_reduction=np.nan if variance_reduction is None else variance_reduction,
        duration=getattr(getattr(moment_tensor, "source_time_function", None), "duration", None) or 0.0,
        origin=_hypocentre(event, [origin for origin in origins if origin is not centroid]),
        stations=getattr(magnitude, "station_count", None) or 0,
        flags=tuple(comment.removeprefix(_FLAG) for comment in comments if comment.startswith(_FLAG)),
    )


def _hypocentre(event: Any, origins: list[Any]) -> Event | None:
    """Return the first of these origins that is marked as a hypocentre, with its own magnitude."""
    origin = next((origin for origin in origins if origin.origin_type == "hypocenter"), None)
    if origin is None:
        return None
    of_origin = (magnitude for magnitude in event.magnitudes if str(magnitude.origin_id) == str(origin.resource_id))
    size = next((magnitude.mag for magnitude in of_origin if magnitude.mag), np.nan)
    return Event(origin.time.timestamp, origin.latitude, origin.longitude, origin.depth / 1000, size)


def _preferred(members: list[Any], *resource_ids: Any) -> Any:
    """Return the member with the first of these identifiers that occurs, or else the first member, or None.

    ObsPy's own look-up can return another file's object.
    """
    matches = (member for wanted in resource_ids for member in members if str(member.resource_id) == str(wanted))
    return next(matches, members[0] if members else None)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
