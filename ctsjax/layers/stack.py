"""A plane wave in a stack of layers with air beyond it.

Everything acts on the tangential field (E_x, E_y), so no frame is singular at broadside.
Admittances map it to (H_y, −H_x) and are normalised to free space. (u, v) is (k_x, k_y)/k₀,
and u may be complex. Exact for ideal layers (Foglia Manzillo 2017, sections 3.1.1 and 6.2).
"""

import itertools
from typing import Any

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Complex

from ctsjax.layers.parts import Layers, LocalSheet, ScatteringLayer, Sheet, Slab, sheet_tensors
from ctsjax.numerics.lanes import block, identity, inverse_2x2, matmul
from ctsjax.numerics.special import decay, reciprocal

Matrix = Complex[Array, "2 2 *lanes"]


def _outer(u: Array, v: Array) -> Array:
    direction = lax.optimization_barrier(jnp.stack(jnp.broadcast_arrays(u, v)))
    return direction[:, None] * direction


def air_admittance(u: Array, v: Array) -> Matrix:
    """The admittance of a wave that leaves into air."""
    upward = 1 - u * u - v * v
    return (identity(2, upward) * upward + _outer(u, v)) * lax.optimization_barrier(
        1j * reciprocal(decay(-upward))
    )


def _line(squared: Array) -> tuple[Array, Array, Array]:
    """cosh(x), sinh(x)/x and 1 from x², all scaled alike so that none overflows."""
    small = jnp.abs(squared) < 1e-4
    x = jnp.sqrt(jnp.where(small, 1.0, squared))
    scale = jnp.exp(-x)
    return (
        jnp.where(small, 1 + squared / 2 + squared**2 / 24, (1 + scale * scale) / 2),
        jnp.where(small, 1 + squared / 6 + squared**2 / 120, (1 - scale * scale) / (2 * x)),
        jnp.where(small, 1.0, scale),
    )


def _steps(layers: Layers) -> tuple[Array, Array, Array, Array | None]:
    """Slabs and sheets as slabs alone, each with the sum of the sheets on its near face.

    Ideal sheets give their tensors. Local ones give their admittances, which come last.
    """
    steps = []
    sheets = jnp.zeros((2, 2, 2))
    local: Any = 0j
    for layer in (*layers, Slab(0.0)) if layers[-1].is_sheet else layers:
        if isinstance(layer, Sheet):
            sheets += sheet_tensors(layer)
        elif isinstance(layer, LocalSheet):
            local = layer.admittance
        elif isinstance(layer, Slab):
            eps = layer.eps_r * (1 - 1j * layer.loss_tangent)
            steps.append((sheets, layer.thickness, eps, local))
            sheets = jnp.zeros((2, 2, 2))
            local = 0j
        else:
            raise TypeError(f"A {type(layer).__name__} must be solved before a wave can pass it.")
    tensors, thickness, eps, locals_ = zip(*steps, strict=True)
    has_local = any(isinstance(layer, LocalSheet) for layer in layers)
    admittances = jnp.stack(jnp.broadcast_arrays(*locals_)) if has_local else None
    return jnp.array(tensors), jnp.array(thickness), jnp.array(eps), admittances


def _slab_terms(
    thickness: Array, eps: Array, k0: Array, u: Array, v: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """A slab's chain matrix is [[cosine, sine·series], [sine·shunt, cosine]]/scale. These five."""
    unit = identity(2, u)
    inside = eps - u * u - v * v
    cosine, sinc, scale = lax.optimization_barrier(_line(-((k0 * thickness) ** 2) * inside))
    outer = _outer(u, v)
    return (
        cosine,
        1j * k0 * thickness * sinc,
        unit - outer * (1 / eps),
        unit * inside + outer,
        scale,
    )


def slab_chain(slab: Slab, k0: Array, u: Array, v: Array) -> Complex[Array, "4 4 *lanes"]:
    """The map from E and H on a slab's far face to those on its near one, for a visible wave."""
    eps: Any = slab.eps_r * (1 - 1j * slab.loss_tangent)
    cosine, sine, series, shunt, scale = _slab_terms(jnp.asarray(slab.thickness), eps, k0, u, v)
    straight = cosine * identity(2, u)
    return block([[straight, sine * series], [sine * shunt, straight]]) / scale


def look_through(layers: Layers, k0: Array, u: Array, v: Array) -> tuple[Matrix, Matrix]:
    """The admittance at the first face, and the map from its field to that on the last.

    A run of slabs and sheets is one `lax.scan`, so that its length does not add to compile time.
    """
    k0, u, v = jnp.broadcast_arrays(k0, u, v)
    unit = identity(2, u)

    def step(state: tuple[Array, Array], layer: tuple) -> tuple[tuple[Array, Array], None]:
        load, transfer = state
        tensors, thickness, eps, local = layer
        cosine, sine, series, shunt, scale = _slab_terms(thickness, eps, k0, u, v)
        across = inverse_2x2(cosine * unit + sine * matmul(series, load))
        admittance = matmul(sine * shunt + cosine * load, across)
        capacitive, inductive = tensors.reshape(2, 2, 2, *unit.shape[2:])
        admittance += 1j * (k0 * capacitive - inductive / k0)
        if local is not None:
            admittance += local.reshape(2, 2, *(1,) * (u.ndim - 1), -1)
        return (admittance, scale * matmul(transfer, across)), None

    state = air_admittance(u, v), jnp.broadcast_to(unit + 0j, (2, 2, *u.shape))
    for scatters, run in itertools.groupby(layers[::-1], lambda x: isinstance(x, ScatteringLayer)):
        if not scatters:
            state = lax.scan(step, state, _steps(tuple(run)[::-1]), reverse=True)[0]
            continue
        for layer in run:
            admittance, across = layer.look_through(state[0], k0, u, v)  # type: ignore[attr-defined]
            state = admittance, matmul(state[1], across)
    return state


def scatter(layers: Layers, k0: Array, u: Array, v: Array) -> tuple[Matrix, Matrix]:
    """Reflection and transmission of a wave that comes from air onto the first layer."""
    admittance, transfer = look_through(layers, k0, u, v)
    air = air_admittance(u, v)
    total = 2 * matmul(inverse_2x2(air + admittance), air)
    return total - identity(2, u), matmul(transfer, total)
