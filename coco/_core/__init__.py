"""What every other folder uses: errors, arrays, threads and safe writes."""

from coco._core.arrays import (
    PERIOD_WEIGHTS,
    Fault,
    PanelArrays,
    cache_sized,
    check_complete,
    in_groups,
    per_period,
    period_weights,
    positions_of,
    refuse_covariates,
    select_rows,
    shared_columns,
    take,
    usual_window,
)
from coco._core.atomic import (
    DRAFTS,
    as_csv,
    atomic_write,
    check_outputs,
    spare_others,
    write_file,
    write_first,
)
from coco._core.checks import observed, refusal
from coco._core.errors import (
    CocoWarning,
    DataWarning,
    FloorWarning,
    InputError,
    RankWarning,
    SolverError,
    Warnings,
    check_choice,
    check_count,
    check_memory,
    check_number,
    collected,
    counted,
    require,
    solving,
    some,
    warn,
    warn_once_each,
)
from coco._core.labels import AssetIndex, as_pandas, identifiers
from coco._core.numerics import Array, evenly, in_threads, one_blas_thread, thin_root, weighted_sum

__version__ = "1.0.0"
