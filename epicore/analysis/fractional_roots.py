"""Local stability of a Caputo system, from det(diag(s**α) - J)."""

from typing import Any

import numpy as np

from epicore.arrays import Complexes, Floats


def is_stable(jacobian: Floats, orders: Floats) -> bool:
    """Use Matignon's condition for equal orders, and the argument principle for unequal ones."""
    eigenvalues = np.linalg.eigvals(jacobian)
    if np.abs(eigenvalues).min() <= 1e-12 * np.abs(eigenvalues).max():
        return False
    if (orders == orders[0]).all():
        return bool((np.abs(np.angle(eigenvalues)) > orders[0] * np.pi / 2 + 1e-12).all())
    return _unstable_roots(jacobian, orders) == 0


def _log_range(jacobian: Floats, orders: Floats) -> tuple[float, float]:
    """Return limits of log |s| beyond which J, or the diagonal, decides the determinant."""
    singular = np.linalg.svd(jacobian, compute_uv=False)
    small, large = np.log(max(singular[-1], 1e-100) / 1000), np.log(singular[0] * 1000 + 1e-100)
    return (small / orders).min(), (large / orders).max()


def _matrices(jacobian: Floats, orders: Floats, logs: Any) -> tuple[Complexes, Complexes]:
    """Return diag(s**α) - J and its derivative by log s, with rows scaled against overflow."""
    powers = np.outer(logs, orders)
    excess = np.maximum(powers.real, 0)
    diagonal = np.exp(powers - excess)[:, :, None] * np.eye(len(orders))
    return diagonal - np.exp(-excess)[:, :, None] * jacobian, diagonal * orders


def _unstable_roots(jacobian: Floats, orders: Floats) -> int | None:
    """Count the roots with Re s > 0 from the phase on the imaginary axis; None if one is on it."""
    logs = np.linspace(*_log_range(jacobian, orders), 4000)
    for _ in range(40):
        phases = np.linalg.slogdet(_matrices(jacobian, orders, logs + 0.5j * np.pi)[0])[0]
        if not phases.all():
            break
        turns = np.angle(phases[1:] / phases[:-1])
        sharp = np.abs(turns) > 0.3
        if not sharp.any():
            return round(orders.sum() / 2 - turns.sum() / np.pi)
        logs = np.union1d(logs, (logs[1:] + logs[:-1])[sharp] / 2)
    return None


@np.errstate(all="ignore")
def principal_roots(jacobian: Floats, orders: Floats) -> Complexes:
    """Return the roots with |arg s| < π."""
    eigenvalues = np.linalg.eigvals(jacobian).astype(complex)
    null = np.abs(eigenvalues) <= 1e-12 * np.abs(eigenvalues).max()
    if (orders == orders[0]).all():
        principal = eigenvalues[(np.abs(np.angle(eigenvalues)) < orders[0] * np.pi) | null]
        return principal ** (1 / orders[0])
    sizes = np.linspace(*_log_range(jacobian, orders), 120)
    logs = (sizes[:, None] + 1j * np.linspace(0, 3, 6)).ravel()
    logs = np.concatenate([logs, np.outer(np.log(eigenvalues[~null]), 1 / orders).ravel()])
    for _ in range(60):
        matrix, slope = _matrices(jacobian, orders, logs)
        regular = np.linalg.slogdet(matrix)[0] != 0
        step = np.zeros_like(logs)
        step[regular] = 1 / np.einsum("pii->p", np.linalg.solve(matrix[regular], slope[regular]))
        step = np.nan_to_num(step, nan=1.0)
        logs = logs - step / np.maximum(np.abs(step), 1)
    logs = logs[(np.abs(step) < 1e-7) & (np.abs(logs.imag) < np.pi - 1e-7)]
    logs = logs.real + 1j * np.where(np.abs(logs.imag) < 1e-7, 0, np.abs(logs.imag))
    upper = np.exp(logs[~np.tril(np.abs(logs[:, None] - logs) < 1e-5, -1).any(axis=1)])
    return np.concatenate([upper, upper[upper.imag > 0].conj(), np.zeros(int(null.any()))])
