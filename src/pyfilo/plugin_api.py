"""What a plugin builds on, by subject.

A plugin may also import `pyfilo` and its subject modules: `pyfilo.records`, `pyfilo.source`, `pyfilo.config`,
`pyfilo.runtime` and `pyfilo.plot`. The bundled plugins use nothing else.
"""

from typing import TYPE_CHECKING

from pyfilo import _lazy

if TYPE_CHECKING:
    # Declaring a plugin
    from pyfilo._kernels import load_kernels as load_kernels
    from pyfilo._lazy import lazy_exports as lazy_exports
    from pyfilo._types import Floats as Floats
    from pyfilo.config._registry import load_file as load_file
    from pyfilo.hookspecs import hookimpl as hookimpl

    # isort: split
    # The tables that a plugin can add to a config
    from pyfilo.config.kinds._config_types import (
        DataType as DataType,
        ForwardType as ForwardType,
        NoiseType as NoiseType,
        ParameterisationType as ParameterisationType,
        PriorType as PriorType,
    )
    from pyfilo.config.kinds._greens import GreensType as GreensType

    # isort: split
    # What those tables build
    from pyfilo.config.kinds._greens import Greens as Greens, SourceGrid as SourceGrid
    from pyfilo.config.kinds._protocols import (
        Constraint as Constraint,
        DataSet as DataSet,
        Draft as Draft,
        Forward as Forward,
        LayerPrior as LayerPrior,
        Noise as Noise,
        Parameterisation as Parameterisation,
        Site as Site,
        Unknown as Unknown,
    )

    # isort: split
    # Configs
    from pyfilo.config._loading import (
        ConfigSource as ConfigSource,
        FixedOrRange as FixedOrRange,
        InputPath as InputPath,
        InputPaths as InputPaths,
        Range as Range,
        Settings as Settings,
        load_settings as load_settings,
    )

    # isort: split
    # Layered models and their forward problems
    from pyfilo.earth.layered._batch import ModelBatch as ModelBatch
    from pyfilo.earth.layered._model import KM_PER_DEGREE as KM_PER_DEGREE
    from pyfilo.earth.layered._relations import density_from_vp as density_from_vp
    from pyfilo.waves._plane_wave_forward import PlaneWaveForward as PlaneWaveForward
    from pyfilo.waves._surface_waves import SurfaceWaveForward as SurfaceWaveForward
    from pyfilo.waves._trace_spec import Processing as Processing

    # isort: split
    # Inference
    from pyfilo.inference._random_streams import random_stream as random_stream
    from pyfilo.inference.problem._likelihood_terms import load_data as load_data, variable_name as variable_name
    from pyfilo.inference.sampler._tempering import Tempering as Tempering

    # isort: split
    # 3-D models and the solver
    from pyfilo.earth.volume._projection import Frame as Frame
    from pyfilo.fdm._reciprocal import Reciprocal as Reciprocal, ReciprocalSettings as ReciprocalSettings
    from pyfilo.fdm.plan._model_settings import StructureSettings as StructureSettings
    from pyfilo.fdm.plan._structure import build_structure as build_structure

    # isort: split
    # Moment tensors
    from pyfilo.source._tensors import (
        as_matrix as as_matrix,
        as_six as as_six,
        double_couple as double_couple,
        magnitude_of as magnitude_of,
        moment_of as moment_of,
        scalar_moment as scalar_moment,
    )

    # isort: split
    # Records
    from pyfilo.records._archive import Archive as Archive
    from pyfilo.records.metadata._epochs import StationEpoch as StationEpoch, epochs_of as epochs_of
    from pyfilo.records.metadata._events import Event as Event, read_events as read_events
    from pyfilo.records.metadata._stations import read_stations as read_stations
    from pyfilo.records.traces._reading import (
        find_files as find_files,
        read_waveform as read_waveform,
        read_waveforms as read_waveforms,
    )
    from pyfilo.records.traces._sac import write_sac as write_sac
    from pyfilo.records.traces._waveform import Waveform as Waveform

    # isort: split
    # Tables, grids and text
    from pyfilo.io._atomic import atomic_path as atomic_path
    from pyfilo.io._columns import Column as Column
    from pyfilo.io._grids import read_depth_grid as read_depth_grid
    from pyfilo.io._tables import Table as Table, read_table as read_table, write_table as write_table
    from pyfilo.io._text import numbered_lines as numbered_lines, parse_number as parse_number, read_text as read_text

    # isort: split
    # Running a job
    from pyfilo.io._names import folder_name as folder_name
    from pyfilo.runtime._checkpoints import CheckpointFormat as CheckpointFormat
    from pyfilo.runtime._folders import results_folder as results_folder, write_summary as write_summary
    from pyfilo.runtime._progress import Display as Display
    from pyfilo.runtime._ranks import launched_ranks as launched_ranks
    from pyfilo.runtime._tasks import Shared as Shared
    from pyfilo.runtime._team import Team as Team
    from pyfilo.runtime._workers import Workers as Workers

    # isort: split
    # Commands and reports
    from pyfilo.cli._options import Options as Options
    from pyfilo.report._page import Link as Link, Report as Report

__getattr__, __dir__ = _lazy.lazy_exports(__name__)
