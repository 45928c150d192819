"""What a user can do about a Stock Synthesis model that cannot be imported as it is."""

OLDEST = 11  # release of 3.30 whose report is known to be read
RUN = (
    "in starter.ss, set the detailed output, which is its third setting after the two file names,"
    " to 1. Run ss3 in that folder, and import the Report.sso that it writes. To keep an earlier"
    " fit's estimates, also start from its par file, with the last phase set to 0"
)
CONVERT = (
    "copy the starter, forecast, data and control files to a new folder, and run there the ss_trans"
    " of release 3.30.17, which was the last to have one. Give the .ss_new files that it writes the"
    " inputs' names, and run ss3 on them. Check that its SSB is the old run's, and import its"
    " Report.sso"
)
RUN_AGAIN = (
    f"run its inputs with release 3.30.{OLDEST} or later, with the detailed output set to 1 in"
    " starter.ss, and import that Report.sso"
)
_BY_HAND = (
    "sum the report's NUMBERS_AT_AGE and average its F_AT_AGE into tables by year and age, and name"
    " them under history.at_age in a model of your own (see Histories in the manual)"
)
_CHANGES = {
    "growth patterns": "set N_Growth_Patterns to 1 in the control file, and remove the others'"
    " parameters",
    "platoons": "set N_platoons_Within_GrowthPattern to 1 in the control file",
    "seasons of different lengths": "give the seasons equal months in the data file",
    "hermaphroditism": "set the hermaphroditism option to 0 in the control file",
    "predator fleets": "remove the predator fleets, and add their mortality to M",
}


def for_structures(structures: str) -> str:
    """The changes to the inputs that would remove those named, or else the way by hand."""
    changes = [change for name, change in _CHANGES.items() if name in structures]
    first = "; ".join(changes) or "change the model so that it has not"
    return f"{first}. Then fit it again, and import that report. Or, to keep this fit, {_BY_HAND}"
