"""Probability densities on [0, h], for use as the kernels of distributed delays."""

from numbers import Real

import sympy as sp

from epicore.errors import InputError

__all__ = ["gamma_kernel", "triangular_kernel", "uniform_kernel"]


def uniform_kernel(u: sp.Symbol, h: sp.Expr | float) -> sp.Expr:
    """Return the density under which every delay in [0, h] is equally likely.

    Parameters
    ----------
    u : sympy.Symbol
        The delay: the variable of the integral that the kernel goes into.
    h : float or parameter
        The longest delay, positive.

    Returns
    -------
    sympy.Expr
        The density ``1/h``, valid for ``0 <= u <= h``.

    Raises
    ------
    InputError
        If `u` is not a symbol, or `h` is neither a positive number nor a parameter.

    Examples
    --------
    >>> import sympy as sp
    >>> import epicore as ec
    >>> u = sp.Symbol("u")
    >>> ec.uniform_kernel(u, 20)
    1/20
    """
    return 1 / _positive("h", h, u, "the longest delay")


def triangular_kernel(
    u: sp.Symbol, h: sp.Expr | float, peak: sp.Expr | float | None = None
) -> sp.Expr:
    """Return the density that rises in a straight line to `peak` and falls to zero at `h`.

    Parameters
    ----------
    u : sympy.Symbol
        The delay: the variable of the integral that the kernel goes into.
    h : float or parameter
        The longest delay, positive.
    peak : float or parameter, optional
        The most likely delay, in [0, h]. The default is ``h/2``. The range can be checked
        only here, so keep the value of a parameter within it.

    Returns
    -------
    sympy.Expr
        The density, valid for ``0 <= u <= h``. Its mean is ``(h + peak)/3``.

    Raises
    ------
    InputError
        If `u` is not a symbol, `h` is not positive, or `peak` lies outside [0, h].

    Examples
    --------
    >>> import sympy as sp
    >>> import epicore as ec
    >>> u = sp.Symbol("u")
    >>> p = ec.triangular_kernel(u, 20, peak=4)
    >>> sp.integrate(p, (u, 0, 20)), sp.integrate(u * p, (u, 0, 20))
    (1, 8)
    """
    end = _positive("h", h, u, "the longest delay")
    mode = end / 2 if peak is None else _real("peak", peak, u)
    if mode.is_negative or (end - mode).is_negative:
        raise InputError(
            f"peak = {peak} lies outside [0, h] = [0, {h}]. Give the most likely delay, "
            "from 0 to h, or leave peak out for h/2."
        )
    rising, falling = 2 * u / (end * mode), 2 * (end - u) / (end * (end - mode))
    if mode.is_zero:
        return falling
    if (end - mode).is_zero:
        return rising
    return sp.Piecewise((rising, u < mode), (falling, True))


def gamma_kernel(
    u: sp.Symbol, h: sp.Expr | float, shape: sp.Expr | float, scale: sp.Expr | float
) -> sp.Expr:
    """Return the gamma density, cut off at `h` and rescaled so that it integrates to one.

    Parameters
    ----------
    u : sympy.Symbol
        The delay: the variable of the integral that the kernel goes into.
    h : float or parameter
        The longest delay, positive.
    shape : float or parameter
        Positive. Shape 1 is the exponential density, and a larger shape gives a peak that is
        narrower for its mean. Below 1 the density is infinite at ``u = 0``.
    scale : float or parameter
        Positive, in units of time. Before the cut the mean is ``shape * scale``.

    Returns
    -------
    sympy.Expr
        The density, proportional to ``u**(shape - 1) * exp(-u/scale)`` and valid for
        ``0 <= u <= h``.

    Raises
    ------
    InputError
        If `u` is not a symbol, or `h`, `shape` or `scale` is not positive.

    Examples
    --------
    The cut at 20 brings the mean a little below ``shape * scale``:

    >>> import sympy as sp
    >>> import epicore as ec
    >>> u = sp.Symbol("u")
    >>> p = ec.gamma_kernel(u, 20, shape=3, scale=2)
    >>> [round(float(sp.Integral(u**k * p, (u, 0, 20))), 4) for k in (0, 1)]
    [1.0, 5.9545]
    """
    end = _positive("h", h, u, "the longest delay")
    order = _positive("shape", shape, u, "a shape (1 is the exponential density)")
    unit = _positive("scale", scale, u, "the mean delay divided by the shape")
    # For a whole or half-whole shape SymPy expands lowergamma into a difference that loses
    # all its digits when h/scale is small. It leaves a Float shape alone.
    mass = sp.lowergamma(order.evalf() if order.is_number else order, end / unit)
    return (u / unit) ** (order - 1) * sp.exp(-u / unit) / (unit * mass)


def _real(name: str, value: object, u: object) -> sp.Expr:
    """Return `value` as a SymPy expression: a finite real number, or one in parameters."""
    if not isinstance(u, sp.Symbol):
        raise InputError(f"u = {u!r} is not a symbol. Make one with u = sympy.Symbol('u').")
    if isinstance(value, bool) or not isinstance(value, Real | sp.Expr):
        raise InputError(
            f"{name} = {value!r} is neither a real number nor a parameter. "
            "Give a number, or a symbol from epicore.parameters."
        )
    expression = sp.sympify(value)
    if expression.has(sp.nan) or (expression.is_number and not expression.is_real):
        raise InputError(f"{name} = {value} is not finite and real. Give a finite real number.")
    if expression.has(u):
        raise InputError(
            f"{name} = {value} contains the variable of integration {u}. "
            "Give a number or a parameter, and keep a separate symbol for u."
        )
    return expression


def _positive(name: str, value: object, u: object, meaning: str) -> sp.Expr:
    """Return `value` as a SymPy expression, unless it is known not to be positive."""
    expression = _real(name, value, u)
    if expression.is_positive is False:
        raise InputError(f"{name} = {value} is not positive. Give {meaning}, above zero.")
    return expression
