"""What passes between the pool and a worker."""

import functools
import sys
import traceback
import uuid
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import cloudpickle

from pyfilo._errors import PluginError, PyfiloError

_T = TypeVar("_T")


class Shared(Generic[_T]):
    """A large argument that many tasks take. It is packed once, and each worker unpacks it once.

    Attributes
    ----------
    value
    cache : dict
        For what a worker derives from `value` and wants to keep between tasks.
    """

    def __init__(self, value: _T) -> None:
        self.value = value
        self.cache: dict[str, Any] = {}
        self._packed: tuple[str, tuple[str, ...], bytes] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        if self._packed is None:
            try:
                self._packed = (uuid.uuid4().hex, tuple(sys.path), cloudpickle.dumps(self.value))
            except Exception as error:
                raise PluginError(
                    f"the job cannot be sent to other processes: {error}. Make that object inside the function "
                    "that uses it (import a compiled module there too), or run with one worker"
                ) from error
        return _unpack, self._packed


@functools.lru_cache(maxsize=4)
def _unpack(_identity: str, search_path: tuple[str, ...], packed: bytes) -> Shared[Any]:
    sys.path.extend(folder for folder in search_path if folder not in sys.path)
    return Shared(cloudpickle.loads(packed))


def perform(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Return the task's result, or its exception. BLAS gets one thread, so that no sum depends on the cores."""
    from threadpoolctl import threadpool_limits

    try:
        with threadpool_limits(1):
            return function(*arguments)
    except Exception as error:
        return error


def perform_packed(packed: bytes) -> bytes:
    """The same between processes of one run, where an exception must survive packing."""
    try:
        outcome = perform(*cloudpickle.loads(packed))
    except Exception as error:
        outcome = PluginError(f"a worker cannot load the job: {error}. Is every plugin installed where it runs?")
    if isinstance(outcome, Exception) and not isinstance(outcome, PyfiloError):
        outcome = RuntimeError("a worker failed:\n" + "".join(traceback.format_exception(outcome)))
    return cloudpickle.dumps(outcome)
