"""QuakeML, through ObsPy: metres, N m, whole durations, and r up, t south, p east."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Event, double_couple, moment_of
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


def as_quakeml(solutions: list[tuple[str, Solution]]) -> str:
    file = io.BytesIO()
    as_obspy_catalog(solutions).write(file, "QUAKEML")
    return file.getvalue().decode()


def as_obspy_catalog(solutions: list[tuple[str, Solution]]) -> Any:
    from obspy import Catalog

    return Catalog([_event(*one) for one in solutions], resource_id="smi:local/pyfilo/catalogue")


def read_quakeml(path: Path, text: str) -> list[tuple[str, Solution]]:
    """Return the events that have a tensor, or a nodal plane and a magnitude."""
    import obspy

    raw = re.sub(r"^<\?xml.*?\?>", "", text.lstrip()).encode()  # the text is decoded, whatever it declares
    try:
        with warnings.catch_warnings(action="ignore"):
            events = obspy.read_events(io.BytesIO(raw), format="QUAKEML")
    except Exception:
        raise InputError(f"{path} is not QuakeML, or is damaged; export it again") from None
    found = ((f"event {number}", _solution(one, f"{path}, event {number}")) for number, one in enumerate(events, 1))
    return [(place, one) for place, one in found if one]


def _event(code: str, one: Solution) -> Any:
    from obspy import UTCDateTime
    from obspy.core import event as q

    def label(part: str) -> str:
        return f"smi:local/pyfilo/{utc_datetime(one.time):%Y%m%dT%H%M%S}/{code}/{part}"

    def origin(at: Solution | Event, kind: str, **more: Any) -> Any:
        place = {"latitude": at.latitude, "longitude": at.longitude, "depth": 1000 * at.depth}
        return q.Origin(resource_id=label(kind), time=UTCDateTime(at.time), origin_type=kind, **place, **more)

    def errors(names: Any, values: Any) -> dict[str, Any]:
        return {f"{a}_errors": q.QuantityError(b) for a, b in zip(names, values, strict=True) if np.isfinite(b)}

    spread = errors(("time", "latitude", "longitude", "depth"), centroid_errors(one) * [1, 1, 1, 1000])
    origins = [origin(one, "centroid", depth_type="from moment tensor inversion", **spread)]
    size = {"mag": one.mw, "station_count": one.stations} | errors(["mag"], [one.errors.get("mw", np.nan)])
    magnitudes = [q.Magnitude(resource_id=label("mw"), magnitude_type="Mw", origin_id=label("centroid"), **size)]
    if one.origin:
        origins.append(origin(one.origin, "hypocenter"))
        if np.isfinite(one.origin.magnitude):
            magnitudes.append(
                q.Magnitude(resource_id=label("m"), mag=one.origin.magnitude, origin_id=label("hypocenter"))
            )
    names = [f"m_{name}" for name in SPHERICAL]
    tensor = q.MomentTensor(
        resource_id=label("tensor"),
        derived_origin_id=label("centroid"),
        moment_magnitude_id=label("mw"),
        scalar_moment=one.moment,
        tensor=q.Tensor(
            **dict(zip(names, to_spherical(one.tensor), strict=True)), **errors(names, element_errors(one))
        ),
        variance_reduction=one.variance_reduction if np.isfinite(one.variance_reduction) else None,
        source_time_function=q.SourceTimeFunction(type="triangle", duration=one.duration),
        inversion_type=("general", "zero trace", "double couple")[inversion_type(one)],
        **dict(zip(("iso", "clvd", "double_couple"), np.abs(one.parts) / 100, strict=True)),
    )
    axes = {f"{name.lower()}_axis": q.Axis(length=a, plunge=b, azimuth=c) for name, (a, b, c) in one.axes.items()}
    mechanism = q.FocalMechanism(
        resource_id=label("mechanism"),
        nodal_planes=q.NodalPlanes(*(q.NodalPlane(*plane) for plane in one.planes)),
        principal_axes=q.PrincipalAxes(**axes),
        moment_tensor=tensor,
    )
    return q.Event(
        resource_id=label("event"),
        event_descriptions=[q.EventDescription(_printable(one.name), "earthquake name")],
        comments=[q.Comment(text=_FLAG + _printable(flag), force_resource_id=False) for flag in one.flags],
        origins=origins,
        magnitudes=magnitudes,
        focal_mechanisms=[mechanism],
        preferred_origin_id=label("centroid"),
        preferred_magnitude_id=label("mw"),
        preferred_focal_mechanism_id=label("mechanism"),
    )


def _solution(event: Any, place: str) -> Solution | None:
    def pick(items: list[Any], *wanted: Any) -> Any:  # ObsPy's own look-up can return another file's object
        return next((one for key in wanted for one in items if str(one.resource_id) == str(key)), (items or [None])[0])

    mechanisms = [one for one in event.focal_mechanisms if one.moment_tensor and one.moment_tensor.tensor]
    mechanism = pick(mechanisms or event.focal_mechanisms, event.preferred_focal_mechanism_id)
    moment, size = getattr(mechanism, "moment_tensor", None), pick(event.magnitudes, event.preferred_magnitude_id)
    plane = getattr(getattr(mechanism, "nodal_planes", None), "nodal_plane_1", None)
    if mechanisms:
        tensor = from_spherical([mechanism.moment_tensor.tensor[f"m_{name}"] for name in SPHERICAL])
    elif plane and size:
        tensor = double_couple(*np.array([plane.strike, plane.dip, plane.rake], float))
        tensor = tensor * moment_of(np.array(size.mag, float))
    else:
        return None
    origins = [
        one for one in event.origins if all(one[key] is not None for key in ("time", "latitude", "longitude", "depth"))
    ]
    at = pick(origins, getattr(moment, "derived_origin_id", None), event.preferred_origin_id)
    if at is None:
        raise InputError(f"{place} has no origin with a time, position and depth; add one, or remove the event")
    start = next((one for one in origins if one is not at and one.origin_type == "hypocenter"), None)
    if start:
        sizes = [one.mag for one in event.magnitudes if one.mag and str(one.origin_id) == str(start.resource_id)]
        start = Event(start.time.timestamp, start.latitude, start.longitude, start.depth / 1000, [*sizes, np.nan][0])
    names = [one.text for one in event.event_descriptions if one.type == "earthquake name" and one.text]
    fit = getattr(moment, "variance_reduction", None)
    return Solution(
        names[0] if names else re.split("[/=]", str(event.resource_id))[-1],
        at.time.timestamp,
        float(at.latitude),
        float(at.longitude),
        at.depth / 1000,
        tensor,
        np.nan if fit is None else fit,
        getattr(getattr(moment, "source_time_function", None), "duration", None) or 0.0,
        start,
        getattr(size, "station_count", None) or 0,
        flags=tuple(one.text.removeprefix(_FLAG) for one in event.comments if (one.text or "").startswith(_FLAG)),
    )


def _printable(text: str) -> str:
    return "".join(one if one.isprintable() else " " for one in text)
