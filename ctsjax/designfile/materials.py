"""Metals and laminates that a design file may give by name. Its own numbers take their place."""

from typing import Any

from ctsjax.errors import DesignError, unknown

# In S/m, at direct current. "aluminium" is alloy 6061, which is what is usually machined.
METALS = {
    "aluminium": 2.5e7,
    "aluminum": 2.5e7,
    "brass": 1.5e7,
    "copper": 5.8e7,
    "gold": 4.1e7,
    "silver": 6.3e7,
    "silver paste": 7e6,
}
# The makers' design permittivity and their loss tangent at 10 GHz. The LTCC tape A6M, and the
# silver paste on it, are as Foglia Manzillo (2017) has them at 60 GHz.
LAMINATES = {
    "PTFE": (2.08, 0.0004),
    "RT5880": (2.2, 0.0009),
    "RT5870": (2.33, 0.0012),
    "RO3003": (3.0, 0.001),
    "RO4003C": (3.55, 0.0027),
    "RO4350B": (3.66, 0.0037),
    "A6M": (5.74, 0.0023),
}
_DIELECTRICS = {
    name: {"eps_r": eps_r, "loss_tangent": tangent} for name, (eps_r, tangent) in LAMINATES.items()
}
# The keys that each name stands for, in each table that takes a `material`.
NAMED: dict[str, dict[str, dict[str, Any]]] = {
    "metal": {name: {"conductivity": f"{value:g} S/m"} for name, value in METALS.items()},
    **dict.fromkeys(("slots", "layer", "block", "pillbox"), _DIELECTRICS),
}


def _filled_in(table: Any, key: str, known: dict[str, dict[str, Any]]) -> Any:
    if not isinstance(table, dict) or "material" not in table:
        return table
    own = dict(table)
    name = str(own.pop("material"))
    by_lower = {each.lower(): each for each in known}
    if name.lower() not in by_lower:
        fix = unknown(name, by_lower)
        raise DesignError(f"{key}.material: {name[:40]!r} is not known. {fix} Or give its numbers.")
    return known[by_lower[name.lower()]] | own


def with_materials(data: dict[str, Any]) -> dict[str, Any]:
    """A file's unchecked tables, with numbers in place of each material's name."""
    found = dict(data)
    for name in NAMED.keys() & data.keys():
        given = data[name]
        if isinstance(given, list):
            found[name] = [_filled_in(x, f"{name}[{n}]", NAMED[name]) for n, x in enumerate(given)]
        else:
            found[name] = _filled_in(given, name, NAMED[name])
    return found
