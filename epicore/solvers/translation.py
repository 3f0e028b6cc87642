"""From a driver's Python to its object code, by numba. It is imported only for that."""

from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, overload

from epicore.solvers import linking
from epicore.solvers.compiling import KERNELS, call

# Fusing a multiplication with an addition is the one liberty taken: NaN and infinity survive it.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
_POINTER, _INTEGER = cgutils.voidptr_t, ir.IntType(64)


@intrinsic
def _call(_: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        passed = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True)
        ]
        function = ir.FunctionType(ir.VoidType(), [value.type for value in passed])
        builder.call(builder.inttoptr(values[0], function.as_pointer()), passed)
        return context.get_dummy_value()

    return types.void(address, arguments), generate


KERNELS.append((call, lambda address, arguments: _call(address, arguments), {"forceinline": True}))


def _python(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _unpack(context: Any, builder: Any, kind: Any, given: Any) -> Any:
    """Read a Python object as a value of this type. An array stays its owner's."""
    if isinstance(kind, types.containers.BaseTuple):
        items = (
            _python(builder, "PyTuple_GetItem", _POINTER, given, _INTEGER(k))
            for k in range(len(kind))
        )
        parts = [_unpack(context, builder, *pair) for pair in zip(kind, items, strict=True)]
        return context.make_tuple(builder, kind, parts)
    if not isinstance(kind, types.Array):
        name = {types.float64: "PyFloat_AsDouble", types.int64: "PyLong_AsLongLong"}[kind]
        return _python(builder, name, context.get_value_type(kind), given)
    # NumPy fixes what follows an array's header: its data, its rank, its shape and its strides.
    array, sizes = context.make_array(kind)(context, builder), ir.ArrayType(_INTEGER, kind.ndim)
    layout = [array.data.type, cgutils.int32_t, sizes.as_pointer(), sizes.as_pointer()]
    body = builder.gep(given, [_INTEGER(object.__basicsize__)])
    fields = builder.load(builder.bitcast(body, ir.LiteralStructType(layout).as_pointer()))
    data, _, *sized = cgutils.unpack_tuple(builder, fields)
    shape, strides = (builder.load(pointer) for pointer in sized)
    size = kind.dtype.bitwidth // 8
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return array._getvalue()


_release = types.ExternalFunction("PyEval_SaveThread", types.voidptr())
_acquire = types.ExternalFunction("PyEval_RestoreThread", types.void(types.voidptr))
_integer = types.ExternalFunction("PyLong_FromLongLong", types.voidptr(types.int64))


def translate(function: Any, arguments: tuple[Any, ...], symbol: str) -> tuple[bytes, bool]:
    """Return a Python function's object code, and whether it runs only beside numba."""
    kind = numba.typeof(arguments)
    compiled = numba.njit(function, no_cpython_wrapper=True, **_OPTIONS)
    while KERNELS:
        name, code, options = KERNELS.pop()
        overload(name, _OPTIONS | options, strict=False)(lambda *_, code=code: code)

    @intrinsic
    def unpack(_: Any, given: Any) -> Any:
        return kind(given), lambda context, builder, _, x: _unpack(context, builder, kind, x[0])

    @numba.cfunc(types.voidptr(types.voidptr, types.voidptr), **_OPTIONS)
    def entry(_: Any, given: Any) -> Any:
        unpacked = unpack(given)
        thread = _release()
        result = compiled(*unpacked)
        _acquire(thread)
        return _integer(result)

    module = llvm.parse_assembly(entry.inspect_llvm())
    for part in (*module.functions, *module.global_variables):
        if part.name == entry.native_name:
            part.name = symbol
        elif not part.is_declaration:
            part.linkage = "internal"  # LLVM then sees that nothing raises, and drops that path.
    code = linking.prepare(module, 3, True).emit_object(module)
    needed = {x.name for x in (*module.functions, *module.global_variables) if x.is_declaration}
    needed -= set(linking.PYTHON_FUNCTIONS)
    return code, any(name.startswith(("numba", "NRT", "Py", "_Py")) for name in needed)
