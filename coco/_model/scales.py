"""Whether a panel's covariates share one scale, as kernels and ridges need."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coco._core import Array, PanelArrays, evenly, refusal, shared_columns, some

# The ratio of two covariates' scales at which a third of the smaller one's risk is lost.
STRICT = 8  # for the cosine kernel, and for leading directions
LENIENT = 20  # for a radial kernel
_MACRO = 4  # a shared series' variance may be so many times that of all the others together
_LEVEL_DISCOUNT = 4  # a level matters to the cosine kernel only, and less than a move does
_PAIRS = 600
_ENOUGH = 20  # pairs that differ, to judge a spread by
_ROUNDING = 1e-12  # as a share of the squares


@dataclass(frozen=True, eq=False)
class Scales:
    """Each covariate's size, from pairs of assets of one period. A trusted one has no variance."""

    names: Array
    # Half the mean squared difference of the pairs that differ, so that a rare dummy or a signal
    # with gaps is not taken for small. Zero stands for no opinion.
    variances: Array
    squares: Array  # the mean square
    levels: Array  # the mean

    @classmethod
    def of(cls, arrays: PanelArrays) -> Scales:
        rows = evenly(len(arrays.returns), _PAIRS)
        periods = arrays.offsets.searchsorted(rows, "right") - 1
        places = np.arange(len(rows)) * 2**0.5 % 1 * arrays.sizes[periods]
        z = arrays.covariates[rows].astype(float)
        differences = z - arrays.covariates[arrays.offsets[periods] + places.astype(int)]
        counts = np.count_nonzero(differences, axis=0)
        variances = np.einsum("ij,ij->j", differences, differences) / (2 * np.maximum(counts, 1))
        squares = np.einsum("ij,ij->j", z, z) / len(z)
        is_checked = np.array([name not in arrays.trusted for name in arrays.columns])
        variances *= is_checked & (counts >= _ENOUGH) & (variances > _ROUNDING * squares)
        return cls(np.array(arrays.columns), variances, squares, z.mean(axis=0))

    def refuse_below(self, least: float, sizes: Array, with_constant: bool = False) -> None:
        """Refuse variances below `least`, and blame the covariate with the largest of `sizes`."""
        largest = str(self.names[sizes.argmax()])
        small = self.names[(self.variances > 0) & (self.variances < least)].tolist()
        lost = [*small, "constant"] if with_constant and least > 1 else small
        if not lost:
            return
        beside = "its own level" if lost == [largest] else repr(largest)
        if with_constant and sizes.max() < 1:
            beside = "the constant 1"
        raise refusal(
            f"The scale of {some(lost)} is tiny beside {beside}, so the model would miss much of "
            "the risk. Put the covariates on one scale with panel.ranked(), or leave out --raw "
            "and --unranked.",
            [largest, *small],
        )


def check_for_kernel(arrays: PanelArrays, is_cosine: bool) -> None:
    """Refuse a covariate or a macro series that would drown the others in a kernel's distances."""
    scales = Scales.of(arrays)
    levels = is_cosine * scales.levels**2 / _LEVEL_DISCOUNT
    sizes = (scales.variances + levels) * (scales.variances > 0)
    scales.refuse_below(sizes.max() / (STRICT if is_cosine else LENIENT) ** 2, sizes)

    across = scales.variances.sum()
    is_large = scales.squares - scales.levels**2 + levels > _MACRO * across
    if across > 0 and is_large.any():
        large = scales.names[is_large & shared_columns(arrays)].tolist()
        large = [name for name in large if name not in arrays.trusted]
        if large:
            raise refusal(
                f"Covariate {some(large)} is the same for all assets, and its scale outweighs all "
                "the others together. A kernel would tell periods apart, and hardly assets. Use "
                "panel.standardized(), or --standardized.",
                large,
            )
