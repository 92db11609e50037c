"""The records that kernels share.

Each class declares a NumPy structured type with fixed sizes. A kernel receives a record as one pointer, so a call costs
the same however much it passes. Masses are sums of residues unless they say otherwise: fixed shifts of residues are in
them, while water, protons and fixed shifts of the termini are not. Scores and costs are natural log-odds.
"""

from collections.abc import Sequence
from struct import Struct
from typing import Annotated, Any, ClassVar, NamedTuple, get_args, get_origin

import numpy as np

from ...core.instructions import STROKE
from ...core.jit import Floats, Ints
from ...core.masses import CODES, MAX_LENGTH
from ...core.settings import MAX_MODIFICATIONS, MAX_TOP, MAX_VARIABLE
from ...indexer.digest import View
from ...indexer.tags import TAG_LENGTH
from .features import FEATURES, ION_CHARGES, MAX_SERIES

RAW_PEAKS = 600
KEPT_PEAKS = 200
KINDS = MAX_SERIES * ION_CHARGES  # Ways to read a peak.
MAX_READINGS = KEPT_PEAKS * KINDS
MAX_NODES = 256
MZ_BUCKETS = 4096
HIGHEST_MZ = MZ_BUCKETS - 4.0
FINEST_BIN_SHIFT = 10  # A bin of 1/64 Da.
TABLE_BINS = 1 << (32 - FINEST_BIN_SHIFT)  # Any 32-bit mass has a bin. Pages that are never touched take no memory.
TABLE_STEPS = 4  # Steps of an evidence table in one unit of log-odds.
GAIN_LEVELS = 96  # In those steps.
MAX_ITEMS = MAX_VARIABLE + 2
MAX_STATES = 1 << MAX_ITEMS
SLOTS = MAX_LENGTH + 2  # The N-terminus, each residue, the C-terminus.
MAX_MODS = 3 * MAX_MODIFICATIONS
MAX_DECORATIONS = 5000
MAX_CATALOGUE = 6000
MAX_SHORTLIST = MAX_TOP + 46
MAX_STEPS = 1200
MAX_STEP_MASS = 512
STEP_BINS = 16  # In a dalton.
MAX_EDGES = 16_384
MAX_PATHS = 32_768
ALTERNATIVES = 3
LADDER_DALTONS = 1024
BINS_PER_DALTON = 64
SHIFT_BINS = 2048 * BINS_PER_DALTON  # From -1024 to 1024 Da.
TILTS = 6
ENZYMATIC, AFTER_METHIONINE = 1, 2  # A protein's own end counts as enzymatic.
DECORATION_BINS = 8  # In a dalton.
UNDECLARED = -1
NEVER = 1e9  # The cost of what is not allowed.


class Record:
    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        cls.dtype = np.dtype([(name, *_field(hint)) for name, hint in cls.__annotations__.items()], align=True)

    @classmethod
    def layout(cls) -> Struct:
        """For a record of plain numbers: `struct` reads and writes one several times faster than NumPy."""
        return Struct("".join({"i": "q", "f": "d"}[cls.dtype[name].kind] for name in cls.__annotations__))

    @classmethod
    def zeros(cls, *shape: int) -> Any:
        return np.zeros(shape, cls.dtype)


def _field(hint: Any) -> tuple[Any, ...]:
    if get_origin(hint) is not Annotated:
        return ({int: "i8", float: "f8", bool: "?"}.get(hint) or hint.dtype,)
    array, *details = get_args(hint)
    if get_origin(array) in (list, Sequence):
        return get_args(array)[0].dtype, tuple(details)
    return details[0], tuple(details[1:])


class Database(NamedTuple):
    text: Ints
    protein_starts: Ints
    tag_offsets: Ints
    tag_positions: Ints
    peptides: View


class Mod(Record):
    """A declared modification. Sets of residues are bit masks."""

    mass: float
    loss: float
    cost: float
    residues: int  # Zero for a modification of the terminus itself.
    terminus: int
    before: int
    after: int
    flags: int  # What the mass index's flags must hold, beside one of the residues.
    compulsory: bool  # A fixed modification with a context: each site that fits must carry it.


class Decoration(Record):
    """A multiset of declared modifications."""

    mass: float
    cost: float
    weight: float  # The prior odds of a typical peptide carrying it anywhere.
    effort: float  # What scanning one row of the mass index for it costs, if a plain row costs 1.
    count: int
    mods: Annotated[Ints, "i1", MAX_ITEMS]


class KnownShift(Record):
    mass: float
    cost: float
    residues: int
    terminus: int


class Step(Record):
    """An edge of the spectrum graph: a residue, a modified residue, or two residues with no peak between."""

    mass: float
    cost: float
    rarity: float  # -ln of the share of a protein's places that spell it.
    length: int
    digits: int


class Plan(Record):
    """Settings, a model and an index, resolved into numbers. It is never written during a search."""

    precursor_daltons: float
    precursor_ppm: float
    fragment_daltons: float
    fragment_ppm: float
    high_resolution: bool
    electron_transfer: bool
    bin_shift: int
    isotope_count: int
    isotopes: Annotated[Ints, "i8", 8]
    charges: int  # A bit for each charge to try on a spectrum that has none.
    top: int
    maspic: bool
    decoys_only: bool
    first_decoy: int

    residue_mass: Annotated[Floats, "f8", CODES]
    residue_units: Annotated[Ints, "i8", CODES]
    ends_mass: float  # Water and the fixed shifts of both termini.
    cuts: Annotated[Ints, "u1", CODES, CODES]
    ends: Annotated[Ints, "u1", CODES, CODES]  # Whether a peptide can end between two residues, and why.
    free_ends: int
    most_missed: int
    shortest: int
    longest: int
    breadth: float  # The prior odds of all candidates, over those of the enzyme's own peptides.

    mod_count: int
    mods: Annotated[list[Mod], MAX_MODS]
    any_compulsory: bool
    any_protein_end: bool  # Whether a modification asks for one.
    decoration_count: int
    decorations: Annotated[list[Decoration], MAX_DECORATIONS]  # By mass.
    likeliest: Annotated[Ints, "i2", MAX_DECORATIONS]  # Their order by weight.
    near_decoration: Annotated[Ints, "u1", 1024 * DECORATION_BINS]  # By a mass, wrapped around: a quick first test.

    blind: int
    blind_low: float
    blind_high: float
    unknown_cost: float
    labile_cost: float
    catalogue_count: int
    catalogue: Annotated[list[KnownShift], MAX_CATALOGUE]  # By mass.
    likely_residues: Annotated[Ints, "u4", SHIFT_BINS]  # By a shift's mass: where it is common or a substitution.

    series_count: int
    series: Annotated[Ints, "i8", MAX_SERIES]
    series_side: Annotated[Ints, "i8", MAX_SERIES]
    series_offset: Annotated[Floats, "f8", MAX_SERIES]
    weights: Annotated[Floats, "f4", FEATURES]
    slope: float
    intercept: float
    ladder_tolerance: float  # The fragment tolerance that the ladder's chances hold for.
    ladder: Annotated[Floats, "f4", 2, LADDER_DALTONS * BINS_PER_DALTON]  # Of any stretch, and of a peptide's end.

    step_count: int
    steps: Annotated[list[Step], MAX_STEPS]  # By mass.
    first_step: Annotated[Ints, "i2", MAX_STEP_MASS * STEP_BINS + 1]


class Query(Record):
    """One spectrum of a block, and what its search leaves beside the matches."""

    first_peak: int
    end_peak: int
    precursor_mz: float
    charges: int
    found: int
    search_size: float  # The summed prior odds of every candidate.
    candidates: int
    truncated: int


class Peak(Record):
    mz: float
    intensity: float
    charge: int  # From its isotopes; 0 without any.
    is_isotope: bool
    is_loss: bool
    losses: int
    rank: int
    crowd: int
    used: int  # The last explanation that claimed it.


class Reading(Record):
    """A peak taken as one ion series and charge."""

    mass: float
    tolerance: float
    gain: float
    steps: int
    side: int
    peak: int
    first_bin: int
    end_bin: int


class Node(Record):
    """A prefix mass with evidence."""

    mass: float
    tolerance: float
    gain: float
    sides: int


class Edge(Record):
    target: int
    length: int
    digits: int
    score: float
    gain: float


class TagPath(Record):
    bound: float  # Its score, with the best that any continuation adds.
    score: float
    gain: float  # Its share of a peptide's quick score.
    first: int
    last: int
    length: int
    digits: int
    complete: bool


class ListedTag(Record):
    score: float
    length: int
    digits: int
    prefix_mass: float
    suffix_mass: float


class Flank(Record):
    """One way to end the peptide on one side of a tag."""

    length: int
    shift: float
    cost: float
    score: float
    flags: int
    likely: int  # Its residues on which an undeclared shift of this mass is common or a substitution.


class Candidate(Record):
    score: float
    start: int
    length: int
    fingerprint: int
    tag_start: int  # Inside the peptide.
    tag_length: int
    tag_mass: float  # The flanking masses at which the tag was seen.
    tag_end_mass: float
    verified: bool


class Ion(Record):
    bond: int
    kind: int
    peak: int
    error: float  # As a share of the tolerance.


class Item(Record):
    """A declared modification or an undeclared shift on a peptide."""

    mod: int
    mass: float
    slot: int
    probability: float
    first_slot: int
    last_slot: int
    range_probability: float
    other_slots: Annotated[Ints, "i2", ALTERNATIVES]
    other_probabilities: Annotated[Floats, "f4", ALTERNATIVES]


class Facts(Record):
    """The numbers of a match. Python unpacks them in this order."""

    start: int
    length: int
    item_count: int
    charge: int
    isotope: int
    channel: int
    missed: int
    free_ends: int
    mass: float  # With every placed shift.
    labile: float  # A shift that no fragment carries.
    score: float
    cost: float
    evidence: float  # -ln p, less the cost.
    lead: float  # In evidence, over the next hit.
    explained_intensity: float
    explained_peaks: float
    ion_fraction: float
    fragment_error: float
    top_peaks: int
    tag_start: int
    tag_length: int
    tag_mass: float
    tag_end_mass: float
    fingerprint: int
    protein_count: int
    in_protein: int  # Where it starts in its first protein, from 1.


class Hit(Record):
    facts: Facts
    items: Annotated[list[Item], MAX_ITEMS]


class Work(Record):
    """One thread's scratch space: a spectrum at one charge, and its search so far."""

    charge: int
    precursor_class: int
    ion_charges: int
    observed: float  # The precursor as a sum of residues.
    window: float  # The precursor tolerance.
    total: float  # `observed`, corrected by complementary peaks.
    bond_cost: float  # What a typical bond with no peak costs.
    total_intensity: float
    candidates: int

    peak_count: int
    peaks: Annotated[list[Peak], RAW_PEAKS + 1]
    order: Annotated[Ints, "u4", MAX_READINGS]
    levels: Annotated[Ints, "u4", MAX_READINGS]
    counts: Annotated[Ints, "u4", 520]
    first_peak: Annotated[Ints, "u1", MZ_BUCKETS + STROKE]  # By whole m/z.
    gains: Annotated[Floats, "f4", KEPT_PEAKS, KINDS]
    reading_count: int
    readings: Annotated[list[Reading], MAX_READINGS]
    by_gain: Annotated[Ints, "u4", MAX_READINGS]
    table_shift: int
    sectors_per_dalton: float
    tables: Annotated[Ints, "u1", 2, TABLE_BINS]  # For each side, the evidence for a fragment of each mass.

    node_count: int
    nodes: Annotated[list[Node], MAX_NODES + 2]
    chances: Annotated[Floats, "f8", GAIN_LEVELS]
    paths_to: Annotated[Floats, "f8", MAX_NODES + 2, TILTS]
    cumulants: Annotated[Floats, "f8", TILTS + 1]
    vote_masses: Annotated[Floats, "f8", 256]
    vote_weights: Annotated[Floats, "f8", 256]

    first_edge: Annotated[Ints, "i4", MAX_NODES + 3]
    edges: Annotated[list[Edge], MAX_EDGES]
    best_rest: Annotated[Floats, "f8", MAX_NODES + 2, TAG_LENGTH + 1]
    closing: Annotated[Floats, "f8", MAX_NODES + 2]
    path_count: int
    paths: Annotated[list[TagPath], MAX_PATHS + 1]
    next_path: TagPath
    tag: TagPath
    seen_tags: Annotated[Ints, "i8", 2048]
    tag_score: float  # The quick score of the tag's own bonds.
    flank_masses: Annotated[Floats, "f8", 2]
    flank_counts: Annotated[Ints, "i8", 2]
    flanks: Annotated[list[Flank], 2 * SLOTS]  # Those of the N side, then those of the C side.

    rows: Annotated[Ints, "u4", 512]  # Of the mass index, to be scored.
    glances: Annotated[Ints, "i4", 512]
    shortlist_size: int
    shortlist_count: int
    shortlist_floor: float
    shortlist: Annotated[list[Candidate], MAX_SHORTLIST + 1]

    sequence: Annotated[Ints, "i8", SLOTS + 2]  # Residue n is at n; its neighbours in the protein stand either side.
    at_protein_start: bool
    at_protein_end: bool
    bare: Annotated[Floats, "f8", SLOTS]  # Prefix masses with no variable shift.
    peptide_cost: float
    best_quick: float
    trial: Hit
    site_costs: Annotated[Floats, "f8", MAX_ITEMS, SLOTS]
    chosen_slots: Annotated[Ints, "i8", MAX_ITEMS]
    must_fill: Annotated[Ints, "i8", SLOTS]
    state_mass: Annotated[Floats, "f8", MAX_STATES]
    state_loss: Annotated[Floats, "f8", MAX_STATES]
    state_units: Annotated[Ints, "i8", MAX_STATES]
    state_best: Annotated[Ints, "i8", MAX_STATES]
    state_gain: Annotated[Floats, "f8", SLOTS, MAX_STATES]
    forward: Annotated[Floats, "f8", SLOTS + 1, MAX_STATES]
    backward: Annotated[Floats, "f8", SLOTS + 1, MAX_STATES]
    came_by: Annotated[Ints, "i1", SLOTS, MAX_STATES]
    site_shares: Annotated[Floats, "f8", MAX_ITEMS, SLOTS]
    convolution: Annotated[Floats, "f4", SHIFT_BINS]
    offsets: Annotated[Floats, "f8", SLOTS * MAX_NODES]
    offset_gains: Annotated[Floats, "f8", SLOTS * MAX_NODES]
    offset_support: Annotated[Floats, "f8", SLOTS * MAX_NODES]
    proposals: Annotated[Floats, "f8", 8]

    explanation: int
    prefixes: Annotated[Floats, "f8", SLOTS]
    ion_count: int
    ions: Annotated[list[Ion], KEPT_PEAKS + 1]
    credit_count: int
    credits: Annotated[Ints, "i4", 2, 16 * KEPT_PEAKS + 8 * SLOTS]  # The bond and the feature of each weight added.
    zone_counts: Annotated[Ints, "i8", 16, 12]
    peak_classes: Annotated[Ints, "i8", KEPT_PEAKS]

    settled: int  # How many of the first hits keep their places, whatever comes later.
    hit_count: int
    hits: Annotated[list[Hit], MAX_SHORTLIST + 1]
