"""All that a plugin may use, beside `pyfilo` itself. The bundled plugins use nothing else."""

from typing import TYPE_CHECKING

from pyfilo._lazy import lazy_exports

if TYPE_CHECKING:
    from pyfilo._kernels import load_kernels
    from pyfilo._registry import load_file
    from pyfilo._types import Floats
    from pyfilo.cli._options import Options
    from pyfilo.earth._batch import ModelBatch
    from pyfilo.earth._frame import Frame
    from pyfilo.earth._layered import KM_PER_DEGREE
    from pyfilo.earth._profile import density_from_vp
    from pyfilo.earth._tensors import as_matrix, as_six, double_couple, magnitude_of, moment_of, scalar_moment
    from pyfilo.fdm._model import StructureSettings, build_structure
    from pyfilo.fdm._reciprocal import Reciprocal, ReciprocalSettings
    from pyfilo.hookspecs import hookimpl
    from pyfilo.inference._kinds import DataType, ForwardType, NoiseType, ParameterisationType, PriorType
    from pyfilo.inference._ladder import random_stream
    from pyfilo.inference._parts import (
        Constraint,
        DataSet,
        Draft,
        Forward,
        LayerPrior,
        Noise,
        Parameterisation,
        Site,
        Unknown,
    )
    from pyfilo.inference._tempering import Tempering
    from pyfilo.inference._terms import load_data, variable_name
    from pyfilo.io._archive import Archive, find_files
    from pyfilo.io._atomic import atomic_path
    from pyfilo.io._checkpoints import CheckpointFormat
    from pyfilo.io._config import ConfigSource, FixedOrRange, InputPath, InputPaths, Range, Settings, load_settings
    from pyfilo.io._display import Display
    from pyfilo.io._greens import Greens, GreensType, SourceGrid
    from pyfilo.io._grids import read_depth_grid
    from pyfilo.io._metadata import Event, StationEpoch, epochs_of, read_events, read_stations
    from pyfilo.io._results import folder_name, results_folder, write_summary
    from pyfilo.io._tables import Column, Table, read_table, write_table
    from pyfilo.io._text import parse_number, read_text
    from pyfilo.io._waveforms import Waveform, read_waveform, read_waveforms, write_sac
    from pyfilo.parallel._ranks import launched_ranks
    from pyfilo.parallel._tasks import Shared
    from pyfilo.parallel._team import Team
    from pyfilo.parallel._workers import Workers
    from pyfilo.report._page import Link, Report
    from pyfilo.waves._plane import PlaneWaveForward
    from pyfilo.waves._surface import SurfaceWaveForward
    from pyfilo.waves._transform import Processing

__all__ = [
    "KM_PER_DEGREE",
    "Archive",
    "CheckpointFormat",
    "Column",
    "ConfigSource",
    "Constraint",
    "DataSet",
    "DataType",
    "Display",
    "Draft",
    "Event",
    "FixedOrRange",
    "Floats",
    "Forward",
    "ForwardType",
    "Frame",
    "Greens",
    "GreensType",
    "InputPath",
    "InputPaths",
    "LayerPrior",
    "Link",
    "ModelBatch",
    "Noise",
    "NoiseType",
    "Options",
    "Parameterisation",
    "ParameterisationType",
    "PlaneWaveForward",
    "PriorType",
    "Processing",
    "Range",
    "Reciprocal",
    "ReciprocalSettings",
    "Report",
    "Settings",
    "Shared",
    "Site",
    "SourceGrid",
    "StationEpoch",
    "StructureSettings",
    "SurfaceWaveForward",
    "Table",
    "Team",
    "Tempering",
    "Unknown",
    "Waveform",
    "Workers",
    "as_matrix",
    "as_six",
    "atomic_path",
    "build_structure",
    "density_from_vp",
    "double_couple",
    "epochs_of",
    "find_files",
    "folder_name",
    "hookimpl",
    "launched_ranks",
    "lazy_exports",
    "load_data",
    "load_file",
    "load_kernels",
    "load_settings",
    "magnitude_of",
    "moment_of",
    "parse_number",
    "random_stream",
    "read_depth_grid",
    "read_events",
    "read_stations",
    "read_table",
    "read_text",
    "read_waveform",
    "read_waveforms",
    "results_folder",
    "scalar_moment",
    "variable_name",
    "write_sac",
    "write_summary",
    "write_table",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "pyfilo.io._checkpoints": ["CheckpointFormat"],
        "pyfilo.parallel._tasks": ["Shared"],
        "pyfilo.io._archive": ["Archive", "find_files"],
        "pyfilo.earth._profile": ["density_from_vp"],
        "pyfilo.io._display": ["Display"],
        "pyfilo.earth._layered": ["KM_PER_DEGREE"],
        "pyfilo.cli._options": ["Options"],
        "pyfilo._kernels": ["load_kernels"],
        "pyfilo._registry": ["load_file"],
        "pyfilo._types": ["Floats"],
        "pyfilo.earth._batch": ["ModelBatch"],
        "pyfilo.earth._frame": ["Frame"],
        "pyfilo.earth._tensors": ["as_matrix", "as_six", "magnitude_of", "moment_of", "scalar_moment", "double_couple"],
        "pyfilo.fdm._model": ["StructureSettings", "build_structure"],
        "pyfilo.fdm._reciprocal": ["Reciprocal", "ReciprocalSettings"],
        "pyfilo.parallel._team": ["Team"],
        "pyfilo.hookspecs": ["hookimpl"],
        "pyfilo.inference._kinds": ["ParameterisationType", "DataType", "ForwardType", "NoiseType", "PriorType"],
        "pyfilo.inference._ladder": ["random_stream"],
        "pyfilo.inference._parts": [
            "Parameterisation",
            "Constraint",
            "DataSet",
            "Draft",
            "Forward",
            "LayerPrior",
            "Noise",
            "Site",
            "Unknown",
        ],
        "pyfilo.inference._terms": ["load_data", "variable_name"],
        "pyfilo.inference._tempering": ["Tempering"],
        "pyfilo.io._atomic": ["atomic_path"],
        "pyfilo.io._config": [
            "InputPaths",
            "ConfigSource",
            "FixedOrRange",
            "InputPath",
            "Range",
            "Settings",
            "load_settings",
        ],
        "pyfilo.io._greens": ["Greens", "GreensType", "SourceGrid"],
        "pyfilo.io._grids": ["read_depth_grid"],
        "pyfilo.io._metadata": ["Event", "StationEpoch", "epochs_of", "read_events", "read_stations"],
        "pyfilo.io._results": ["folder_name", "results_folder", "write_summary"],
        "pyfilo.io._tables": ["Column", "Table", "read_table", "write_table"],
        "pyfilo.io._text": ["parse_number", "read_text"],
        "pyfilo.io._waveforms": ["Waveform", "read_waveform", "read_waveforms", "write_sac"],
        "pyfilo.parallel._ranks": ["launched_ranks"],
        "pyfilo.parallel._workers": ["Workers"],
        "pyfilo.report._page": ["Link", "Report"],
        "pyfilo.waves._plane": ["PlaneWaveForward"],
        "pyfilo.waves._surface": ["SurfaceWaveForward"],
        "pyfilo.waves._transform": ["Processing"],
    },
)
