"""How a decision went."""

from enum import IntEnum


class Status(IntEnum):
    """The values of `fit_status`. They are stored in results, so none may ever change.

    Examples:
        >>> results = mse.open_results("outputs/my_stock")
        >>> (results.fit_status == mse.Status.NOT_CONVERGED).sum()
    """

    OK = 0
    NOT_CONVERGED = 1
    AT_BOUND = 2
    UNDETERMINED = 3
    TOO_FEW_DATA = 4
    INVALID_RESULT = 5
    NO_REFERENCE_POINT = 6
    ERROR = 7
    CATCH_NOT_TAKEN = 8
    HARVEST_UNEXPLAINED = 9
    IMPLAUSIBLE = 10
    TAC_ABOVE_BIOMASS = 11
    POOR_FIT = 12

    @property
    def meaning(self) -> str:
        """The status in words."""
        return {
            Status.OK: "fine",
            Status.NOT_CONVERGED: "the fit did not converge",
            Status.AT_BOUND: "an estimate lies on a bound",
            Status.UNDETERMINED: "the data do not determine the size of the stock",
            Status.TOO_FEW_DATA: "there are too few data",
            Status.INVALID_RESULT: "the estimate or TAC is not a usable number",
            Status.NO_REFERENCE_POINT: "a reference point that the rule needs does not exist",
            Status.ERROR: "the estimator or rule raised an error",
            Status.CATCH_NOT_TAKEN: "the fitted stock is too small to have supplied the catch",
            Status.HARVEST_UNEXPLAINED: "no shift in age explains a farm's harvest",
            Status.IMPLAUSIBLE: "the estimated stock is out of all proportion to its catches",
            Status.TAC_ABOVE_BIOMASS: "the rule advises a TAC above the estimated biomass",
            Status.POOR_FIT: "the fit contradicts its own indices or samples",
        }[self]
