"""The design file's tables and keys. The manual's reference and the JSON Schema come from here."""

from typing import Annotated, Any, Literal

import pydantic
from pydantic import Field, StrictBool, StrictInt, WithJsonSchema

from ctsjax import units
from ctsjax.designfile import values as v
from ctsjax.designfile.fields import MOST_SLOTS, Number
from ctsjax.farfield.masks import STANDARDS
from ctsjax.spec.batch import Plan
from ctsjax.spec.bounds import METRICS
from ctsjax.spec.problem import Settings
from ctsjax.spec.tolerances import Kind, Tolerances

FORMAT = 1
MOST_LAYERS = 100
BEAMWIDTHS = Number(units.NUMBER, 0.5, 100.0)


def key(description: str, default: Any = None, **limits: Any) -> Any:
    """One that may be left out."""
    return Field(default, description=description, **limits)


def needed(description: str, **limits: Any) -> Any:
    """One that must be given."""
    return Field(description=description, **limits)


class Table(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid")


class SweepTable(Table):
    frequency: v.Frequencies = needed(
        "Goals hold throughout a range, but only at values listed singly."
    )
    theta: v.Scans = key(
        "Scan from broadside, within ±89.9°; default 0. A pillbox's beams replace it."
    )
    phi: v.Planes = key(
        "Scan plane; default 90°, the H-plane, which alone a finite array or a block takes."
    )
    polarization: Literal["TM", "TE"] = key("Of the plane wave that lights layers alone.", "TM")


class SlotsTable(Table):
    count: StrictInt | None = key(
        "Omitted, the array is infinite. A corporate feed needs a power of two.",
        ge=1,
        le=MOST_SLOTS,
    )
    width: v.Size = needed("Of each slot.")
    period: v.Size = needed("From one slot to the next.")
    eps_r: v.Permittivity = key("Of what fills the slots, the feed and the pillbox.", 1.0)
    loss_tangent: v.LossTangent = key("Of that filling.")


class AxisTable(Table):
    inductance: v.Inductance = key("In parallel with the capacitance; omitted, there is none.")
    capacitance: v.Capacitance = key("Along that axis.", 0.0)


class LayerTable(Table):
    thickness: v.Size = key("Makes the layer a slab.")
    eps_r: v.Permittivity = key("Of a slab.", 1.0)
    loss_tangent: v.LossTangent = key("Of a slab.", 0.0)
    rotation: v.Rotation = key("Of a sheet's axes, from x toward y.", 0.0)
    quality: v.Quality = key("Of a sheet's elements; omitted, it has no loss.")
    x: AxisTable = key("Makes the layer a sheet: its first axis.", AxisTable())
    y: AxisTable = key("Its second axis.", AxisTable())


class MetalTable(Table):
    conductivity: v.Conductivity = needed("Of the walls of the feed, a block and the pillbox.")
    roughness: v.Roughness = key("Its rms height.", 0.0)


class SectionTable(Table):
    gap: v.Sizes = key("Between its plates. A riser's or a stub's last is the slot width.")
    length: v.Sizes = key("Along it. In a feed, an arm's last has none.")


Sections = Annotated[list[SectionTable], Field(min_length=1, max_length=32)]


class CornerTable(Table):
    width: v.SizesOrZero = needed("From the arm's end wall.")
    height: v.SizesOrZero = needed("Above the arm's floor.")


class LevelTable(Table):
    trunk: Sections = needed("Vertical sections, from below.")
    arm: Sections = needed("Horizontal sections, outward from the trunk's wall.")
    corner: CornerTable | None = key("A metal block in the bend; omitted, the bend is plain.")


class LimitsTable(Table):
    max_height: v.Limit = key("Up to the slot plane.")
    min_gap: v.Limit = key("Of every section, and of the passage past each corner block.")
    min_wall: v.Limit = key("The thinnest metal between two guides or slots, and the thinnest fin.")


class FeedTable(LimitsTable):
    input_gap: v.Size = key("Of the input guide. With it and no sections, a feed is laid out.")
    tapered: StrictBool = key("Lay it out with unequal dividers.", False)
    method: Literal["field", "single-mode"] = key(
        "The second is a cascade of circuits: quick, and rough.", "field"
    )
    riser: Sections | None = key("Vertical sections under each slot, from below.")
    level: list[LevelTable] = key(
        "One for each halving of the slots, from the input upward.", [], max_length=8
    )


class SeriesTable(LimitsTable):
    gap: v.Size = needed("Of the guide.")
    stub: Sections | None = key(
        "Vertical sections from the guide's roof to each slot; omitted, they are laid out."
    )
    short: v.Size = key("From the last stub's axis to an end wall; omitted, a matched load.")


class TransformerTable(Table):
    first_gap: v.Limit = needed("Of the input guide.")
    last_gap: v.Limit = needed("Of the output guide.")
    frequency: v.Frequency = needed("Where each section is a quarter wavelength.")
    sections: StrictInt = needed("How many.", ge=1, le=30)
    ripple: v.Reflection = key(
        "The largest S11 in the band of a Chebyshev one; omitted, it is binomial."
    )


class BlockTable(Table):
    trunk: Sections | None = key("Vertical sections from the input.")
    arm: Sections | None = key("Horizontal sections; after a trunk, on both sides of a T.")
    riser: Sections | None = key("Vertical sections after a bend at the arm's end.")
    corner: CornerTable | None = key("A metal block in that bend.")
    transformer: TransformerTable | None = key(
        "Makes the trunk in closed form, with a gap's length of each guide."
    )
    eps_r: v.Permittivity = key("Of the filling.", 1.0)
    loss_tangent: v.LossTangent = key("Of the filling.")


class HornTable(Table):
    aperture: v.Size = needed("Width of its mouth.")
    flare: v.Flare = needed("From its apex to its mouth.")
    offset: v.Shift = key("Across the axis; positive gives a positive beam angle.", 0.0)
    distance: v.Size = key("From the vertex; default the focal length.")
    tilt: v.Tilt = key("Positive toward the vertex; on the axis, as for a positive offset.", 0.0)
    switch_loss: v.Loss = key("Of the switches and lines before it.")
    array: StrictInt | None = key(
        "Horns with the same number stand side by side; omitted, it is movable.", ge=0
    )


class PillboxTable(Table):
    focal_length: v.Size = needed("F.")
    diameter: v.Size = needed("D.")
    output_distance: v.Size = key("Of the line that feeds the array, from the vertex; default F.")
    shape: list[v.Shift] = key(
        "c₁, c₂, …: the reflector is x = y²/4F + Σ cₙ(2y/D)²ⁿ.", [], max_length=16
    )
    method: Literal["physical", "geometrical"] = key("Which optics.", "physical")
    height: v.Size = key("Between its plates; default the feed's input gap.")
    line_length: v.SizeOrZero = key(
        "Of further guide, in the horn and up to the feed, for its loss."
    )
    min_wall: v.Limit = key("Between the mouths of horns that stand side by side.")
    horn: list[HornTable] = needed("One beam each.", min_length=1, max_length=64)


class ProcessTable(Table):
    grid: v.Limit = key("Round free lengths, and a feed's fixed ones, to multiples of this.")
    length: v.Limit = key(
        "Of the slots, for the STL; default the pillbox's diameter, or the array's width."
    )
    tapes: list[v.Limit] = key(
        "Thicknesses after firing. Every height is then whole tapes.", [], max_length=3
    )
    max_tapes: StrictInt | None = key(
        "In the pillbox, the feed and a cover of the filling.", ge=1, le=200
    )
    via_diameter: v.Limit = key("Makes the vertical walls rows of vias.")
    via_pitch: v.Limit = key("Along a row.")
    min_via_diameter: v.Limit = key("The least that the process allows.")
    min_via_pitch: v.Limit = key(
        "Likewise; it also bounds two rows back to back. Default `via_pitch`."
    )


Percentile = Annotated[Any, WithJsonSchema({"title": "number", "type": ["number", "string"]})]

MaskForms = Annotated[
    Any,
    WithJsonSchema({"title": "mask", "type": ["array", "string"], "examples": list(STANDARDS)}),
]


class GoalTable(Table):
    metric: Annotated[str, WithJsonSchema({"enum": [*METRICS, "realized_gain"]})] = needed(
        "The figure."
    )
    below: v.Quantity = key("An upper bound.")
    above: v.Quantity = key("A lower bound.")
    near: v.Quantity = key("A target, with `within`.")
    within: v.Quantity = key("How far from it.")
    level: v.Quantity = key("The S11 that bounds a bandwidth; default −10 dB.")
    handedness: Literal["right", "left"] | None = key(
        "Of an axial ratio. The other hand counts as 100 dB."
    )
    beyond: Annotated[Any, *v.fixed(BEAMWIDTHS)] = key(
        "Half-power beamwidths from the peak at which an envelope starts, default 1.5; or inside"
        " which a mask does not apply, default 0."
    )
    mask: MaskForms = key(
        'Rows of an angle off the beam and a level, as in `[["10 deg", "-20 dB"]]`; or a standard.'
    )
    plane: Literal["H", "E", "both"] | None = key(
        "Of a mask; default every plane that the antenna has."
    )
    frequency: v.Frequencies = key("Narrows the goal to these.")
    theta: v.Scans = key("Narrows it to these scans.")
    beam: Annotated[Any, WithJsonSchema({"type": ["integer", "array"]})] = key(
        "Narrows it to these horns, from 0."
    )
    percentile: Percentile = key('The percentage of builds that must meet it, or "nominal".')


class ErrorTable(Table):
    keys: list[str] | str = key(
        "The numbers that have it; * is any text. Etch and shrinkage default to all.", []
    )
    kind: Kind = key("Who shares one random number.", "shared")
    sigma: v.Quantity = key("Of a normal error: in the numbers' unit, or in percent of each.")
    within: v.Quantity = key("Or the half-range of a uniform one.")
    mean: v.Quantity = key("Its bias.")


class ToleranceTable(Table):
    builds: StrictInt = key("How many are judged.", Tolerances.builds, ge=2, le=100_000)
    percentile: Percentile = key("Of each goal that gives none.", 95)
    dense_points: StrictInt = key(
        "The least number of frequencies for a build.", Tolerances.dense_points, ge=2, le=20_000
    )
    samples: StrictInt = key(
        "Builds in each step of the optimiser.", Tolerances.samples, ge=2, le=1000
    )
    error: list[ErrorTable] = needed("The errors, which add up.", min_length=1, max_length=100)


class OptimizerTable(Table):
    starts: StrictInt = key(
        "The file's own start, and seeded ones about it.", Settings.starts, ge=1, le=1000
    )
    seed: StrictInt = key(
        "Of the starts, the builds and a batch's samples.", Settings.seed, ge=0, le=2**32
    )
    steps: StrictInt = key("The most per descent.", Settings.steps, ge=1, le=100_000)
    dense_points: StrictInt = key(
        "The least number of frequencies in the dense grid.", Settings.dense_points, ge=2, le=20_000
    )


class VaryTable(Table):
    key: str = needed(
        "Any number of the file, such as `slots.width` or `goal[0].below`; * is any text."
    )
    values: list[v.Quantity] | None = Field(None, description="Its values.", min_length=1)
    start: v.Quantity = Field(None, alias="from", description="Or a range.")
    stop: v.Quantity = Field(None, alias="to", description="Its end.")
    by: v.Quantity = Field(
        None, description="Or this much to either side, in its unit or in percent."
    )
    points: StrictInt = Field(5, description="Of a range, on a grid.", ge=2)


class BatchTable(Table):
    job: Literal["analyze", "design"] = key("What is done with each variation.", Plan.job)
    samples: StrictInt | None = key(
        "That many points of a Sobol sequence; omitted, the whole grid.", ge=1
    )
    memory: v.Memory = key("That each process may use; default 2 GB.")
    dense_points: StrictInt = key(
        "The least number of frequencies for an evaluation.", Plan.dense_points, ge=2, le=20_000
    )
    pareto: list[str] = key(
        "Columns to trade; default every goal, and the height if it varies.", []
    )
    vary: list[VaryTable] = needed("The axes.", min_length=1, max_length=1000)


class Document(Table):
    format: StrictInt = key("The version of this format.", FORMAT)
    sweep: SweepTable = needed("Frequencies and directions.")
    slots: SlotsTable | None = key("The array.")
    layer: list[LayerTable] = key(
        "Slabs and sheets, from the slots outward.", [], max_length=MOST_LAYERS
    )
    feed: FeedTable | None = key("A corporate feed.")
    series: SeriesTable | None = key("A series feed.")
    block: BlockTable | None = key("A piece of a feed by itself.")
    pillbox: PillboxTable | None = key("The beamformer.")
    metal: MetalTable | None = key("The walls' loss; omitted, they are perfect.")
    process: ProcessTable = key("How it is made.", ProcessTable())
    goal: list[GoalTable] = key("What it must achieve.", [], max_length=200)
    tolerance: ToleranceTable | None = key("Manufacturing errors.")
    optimizer: OptimizerTable = key("The search.", OptimizerTable())
    batch: BatchTable | None = key("Variations for `ctsjax sweep`.")
