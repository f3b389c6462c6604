"""Compiling a kernel for this processor when it is first called, and keeping the code on the disk."""

import ctypes
import hashlib
import inspect
import math
import os
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy as np
from numpy.typing import NDArray

from codaflow.compiler import language
from codaflow.results.files import atomic

_ONE_AT_A_TIME = threading.Lock()
_CACHE_LINE = 64


class Kernel:
    """Decorates a function in the ``language``. A call takes arrays and numbers, and frees the GIL.

    Stored code is renewed when this package or the function's own file changes, so a kernel's helpers must
    be in one of them.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._kinds = [parameter.annotation for parameter in inspect.signature(function).parameters.values()]
        self._compiled: Any = None

    def __call__(self, *arguments: Any) -> int:
        return self.given()(*arguments)

    def given(self, *leading: Any) -> Callable[..., int]:
        """The kernel with its first arguments, which are then checked only once."""
        with _ONE_AT_A_TIME:
            self._compiled = self._compiled or self._load()
        compiled = partial(self._compiled, *_plain(self._kinds[: len(leading)], leading))
        # ``leading`` is named here, so that its arrays live as long as their addresses are used.
        return lambda *rest: compiled(*_plain(self._kinds[len(leading) :], rest))

    def _load(self) -> Any:
        machine, engine, processor = _compiler()
        source = Path(inspect.getfile(self._function))
        name = f"{source.stem}_{self._function.__name__}_{_digest(source, processor)}"
        # The variable is set where the package cannot be written to, or is shared by a cluster.
        file = Path(os.environ.get("NUMBA_CACHE_DIR") or source.parent / "__pycache__") / f"{name}.o"
        if not (code := _stored(file)):
            module = llvm.parse_assembly(language.trace(self._function, self._kinds, name))
            module.triple, module.data_layout = machine.triple, str(machine.target_data)
            module.verify()
            passes = llvm.create_new_function_pass_manager()
            passes.add_sroa_pass()
            passes.add_loop_rotate_pass()
            passes.add_simplify_cfg_pass()
            builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options())
            passes.run(module.get_function(name), builder)
            code = machine.emit_object(module)
            with suppress(OSError), atomic(file, shared=True) as unfinished:
                unfinished.write_bytes(hashlib.sha256(code).digest() + code)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        scalars: dict[Any, Any] = {language.Int: ctypes.c_int64, language.Float: ctypes.c_float}
        signature = ctypes.CFUNCTYPE(ctypes.c_int64, *(scalars.get(k, ctypes.c_void_p) for k in self._kinds))
        return signature(engine.get_function_address(name))


def aligned(*shape: int) -> NDArray[np.float32]:
    """An empty array that starts with a cache line, so that no vector straddles two."""
    size = 4 * math.prod(shape)
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    first = -memory.ctypes.data % _CACHE_LINE
    return memory[first : first + size].view(np.float32).reshape(shape)


def _plain(kinds: Sequence[Any], arguments: Sequence[Any]) -> list[Any]:
    values = []
    for kind, argument in zip(kinds, arguments, strict=True):
        if issubclass(kind, language.Array):
            if argument.dtype != kind.dtype or not argument.flags.c_contiguous:
                raise TypeError(f"A kernel needs a contiguous array of {kind.dtype}.")
            argument = argument.ctypes.data
        values.append(argument)
    return values


@cache
def _compiler() -> tuple[Any, Any, str]:
    """What makes code, what loads it, and for which processor. numba's variable can name another."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = os.environ.get("NUMBA_CPU_NAME"), ""
    if not name:
        name = llvm.get_host_cpu_name()
        with suppress(RuntimeError):  # some systems do not tell
            features = llvm.get_host_cpu_features().flatten()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    machine = target.create_target_machine(name, features, 2, relocation, "jitdefault", jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    return machine, engine, f"{machine.triple} {name} {features} {llvmlite.__version__}"


@cache
def _digest(source: Path, processor: str) -> str:
    files = [source, *sorted(Path(__file__).parent.glob("*.py"))]
    return hashlib.sha256(b"".join([processor.encode(), *map(Path.read_bytes, files)])).hexdigest()[:16]


def _stored(file: Path) -> bytes:
    """Empty if the file is absent or damaged."""
    with suppress(OSError):
        content = file.read_bytes()
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            return content[32:]
    return b""
