"""From LLVM's assembly language to machine code in this process."""

import ctypes
import threading
from contextlib import suppress
from functools import cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm

LOCK = threading.RLock()  # The threads of a sweep would otherwise each compile the same code.
# All that a driver calls in Python. LLVM cannot find these where Python is itself a library.
PYTHON_FUNCTIONS = (
    *("PyTuple_GetItem", "PyFloat_AsDouble", "PyLong_AsLongLong", "PyLong_FromLongLong"),
    *("PyEval_SaveThread", "PyEval_RestoreThread"),
)


@cache
def host() -> tuple[str, str, str, str]:
    """Start LLVM. Return its version, and the system, processor and features that it targets."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    for name in PYTHON_FUNCTIONS:
        llvm.add_symbol(name, ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value)
    features = ""
    with suppress(RuntimeError):  # On some systems LLVM cannot tell.
        features = ",".join(sorted(llvm.get_host_cpu_features().flatten().split(",")))
    return llvmlite.__version__, llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _machine(effort: int) -> Any:
    _, system, processor, features = host()
    target = llvm.Target.from_triple(system)
    return target.create_target_machine(cpu=processor, features=features, opt=effort, jit=True)


def prepare(module: Any, effort: int, has_loops: bool) -> Any:
    """Return the machine for a module. Only one with loops gains from being optimised first."""
    machine = _machine(effort)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    if has_loops:
        options = llvm.create_pipeline_tuning_options(3)
        options.slp_vectorization = True  # Like statements on neighbouring numbers become one.
        builder = llvm.create_pass_builder(machine, options)
        builder.getModulePassManager().run(module, builder)
    return machine


def engine(source: str, effort: int, has_loops: bool) -> Any:
    """Return an engine with the source's machine code, which lives only as long as it does."""
    module = llvm.parse_assembly(source)
    result = llvm.create_mcjit_compiler(module, prepare(module, effort, has_loops))
    result.finalize_object()
    return result


@cache
def _lasting_engine() -> Any:
    return engine("", 0, False)


def load(code: bytes, name: str) -> int:
    """Load object code for good, and return the address of a function in it."""
    _lasting_engine().add_object_file(llvm.ObjectFileRef.from_data(code))
    _lasting_engine().finalize_object()
    return _lasting_engine().get_function_address(name)
