"""All that a plugin may use, beside `pyfilo` itself. The bundled plugins use nothing else."""

from typing import TYPE_CHECKING

from pyfilo._lazy import lazy_exports

if TYPE_CHECKING:
    from pyfilo._kernels import load_kernels
    from pyfilo._types import Floats
    from pyfilo.cli._options import Options
    from pyfilo.config._loading import ConfigSource, FixedOrRange, InputPath, InputPaths, Range, Settings, load_settings
    from pyfilo.config._registry import load_file
    from pyfilo.config.kinds._config_types import DataType, ForwardType, NoiseType, ParameterisationType, PriorType
    from pyfilo.config.kinds._greens import Greens, GreensType, SourceGrid
    from pyfilo.config.kinds._protocols import (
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
    from pyfilo.earth.layered._batch import ModelBatch
    from pyfilo.earth.layered._model import KM_PER_DEGREE
    from pyfilo.earth.layered._profile import density_from_vp
    from pyfilo.earth.volume._projection import Frame
    from pyfilo.fdm._reciprocal import Reciprocal, ReciprocalSettings
    from pyfilo.fdm.plan._model import StructureSettings, build_structure
    from pyfilo.hookspecs import hookimpl
    from pyfilo.inference.problem._likelihood_terms import load_data, variable_name
    from pyfilo.inference.sampler._ladder import random_stream
    from pyfilo.inference.sampler._tempering import Tempering
    from pyfilo.io._atomic import atomic_path
    from pyfilo.io._grids import read_depth_grid
    from pyfilo.io._tables import Column, Table, read_table, write_table
    from pyfilo.io._text import parse_number, read_text
    from pyfilo.records._archive import Archive, find_files
    from pyfilo.records._metadata import Event, StationEpoch, epochs_of, read_events, read_stations
    from pyfilo.records._waveforms import Waveform, read_waveform, read_waveforms, write_sac
    from pyfilo.report._page import Link, Report
    from pyfilo.runtime._checkpoints import CheckpointFormat
    from pyfilo.runtime._folders import folder_name, results_folder, write_summary
    from pyfilo.runtime._progress import Display
    from pyfilo.runtime._ranks import launched_ranks
    from pyfilo.runtime._tasks import Shared
    from pyfilo.runtime._team import Team
    from pyfilo.runtime._workers import Workers
    from pyfilo.source._tensors import as_matrix, as_six, double_couple, magnitude_of, moment_of, scalar_moment
    from pyfilo.waves._plane_waves import PlaneWaveForward
    from pyfilo.waves._surface_waves import SurfaceWaveForward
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
        "pyfilo.runtime._checkpoints": ["CheckpointFormat"],
        "pyfilo.runtime._tasks": ["Shared"],
        "pyfilo.records._archive": ["Archive", "find_files"],
        "pyfilo.earth.layered._profile": ["density_from_vp"],
        "pyfilo.runtime._progress": ["Display"],
        "pyfilo.earth.layered._model": ["KM_PER_DEGREE"],
        "pyfilo.cli._options": ["Options"],
        "pyfilo._kernels": ["load_kernels"],
        "pyfilo.config._registry": ["load_file"],
        "pyfilo._types": ["Floats"],
        "pyfilo.earth.layered._batch": ["ModelBatch"],
        "pyfilo.earth.volume._projection": ["Frame"],
        "pyfilo.source._tensors": [
            "as_matrix",
            "as_six",
            "magnitude_of",
            "moment_of",
            "scalar_moment",
            "double_couple",
        ],
        "pyfilo.fdm.plan._model": ["StructureSettings", "build_structure"],
        "pyfilo.fdm._reciprocal": ["Reciprocal", "ReciprocalSettings"],
        "pyfilo.runtime._team": ["Team"],
        "pyfilo.hookspecs": ["hookimpl"],
        "pyfilo.config.kinds._config_types": [
            "ParameterisationType",
            "DataType",
            "ForwardType",
            "NoiseType",
            "PriorType",
        ],
        "pyfilo.inference.sampler._ladder": ["random_stream"],
        "pyfilo.config.kinds._protocols": [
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
        "pyfilo.inference.problem._likelihood_terms": ["load_data", "variable_name"],
        "pyfilo.inference.sampler._tempering": ["Tempering"],
        "pyfilo.io._atomic": ["atomic_path"],
        "pyfilo.config._loading": [
            "InputPaths",
            "ConfigSource",
            "FixedOrRange",
            "InputPath",
            "Range",
            "Settings",
            "load_settings",
        ],
        "pyfilo.config.kinds._greens": ["Greens", "GreensType", "SourceGrid"],
        "pyfilo.io._grids": ["read_depth_grid"],
        "pyfilo.records._metadata": ["Event", "StationEpoch", "epochs_of", "read_events", "read_stations"],
        "pyfilo.runtime._folders": ["folder_name", "results_folder", "write_summary"],
        "pyfilo.io._tables": ["Column", "Table", "read_table", "write_table"],
        "pyfilo.io._text": ["parse_number", "read_text"],
        "pyfilo.records._waveforms": ["Waveform", "read_waveform", "read_waveforms", "write_sac"],
        "pyfilo.runtime._ranks": ["launched_ranks"],
        "pyfilo.runtime._workers": ["Workers"],
        "pyfilo.report._page": ["Link", "Report"],
        "pyfilo.waves._plane_waves": ["PlaneWaveForward"],
        "pyfilo.waves._surface_waves": ["SurfaceWaveForward"],
        "pyfilo.waves._transform": ["Processing"],
    },
)
