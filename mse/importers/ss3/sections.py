"""The sections of a report that are read, and what each must hold.

Stock Synthesis leaves out MOVEMENT if no fish move, INDEX_2 if there is no index, a table of
compositions if there are none, and LEN_SELEX if weights are read from wtatage.ss.
"""

from typing import NamedTuple


class Section(NamedTuple):
    """A table. Its `labels` say what a row is of, and some releases lack some of them."""

    first_word: str  # of its header
    number: int  # in a custom report
    columns: str = ""  # those that it must have
    labels: str = ""
    is_by_age: bool = False


SECTIONS = {
    "DEFINITIONS": Section("Fleet", 1),
    "PARAMETERS": Section("Num", 5),
    "DERIVED_QUANTITIES": Section("Label", 6),
    "RECRUITMENT_DIST_Bmark": Section("Settle#", 10, "Seas Area", "Seas Area"),
    "MOVEMENT": Section(
        "Seas", 13, "Seas Source_area Dest_area", "Seas Source_area Dest_area", True
    ),
    "CATCH": Section("Fleet", 15, "Fleet Yr dead_bio", "Fleet Yr Seas"),
    "TIME_SERIES": Section("Area", 16, "Yr SpawnBio", "Yr"),
    "SPAWN_RECRUIT": Section("Yr", 19),
    "INDEX_2": Section("Fleet", 22, "Fleet Yr Time Obs SE Use", "Fleet Yr Seas"),
    "FIT_LEN_COMPS": Section("Fleet", 27),
    "FIT_AGE_COMPS": Section("Fleet", 28),
    "FIT_SIZE_COMPS": Section("Fleet", 29),
    "LEN_SELEX": Section("Factor", 31, "Factor Fleet Yr Sex", "Yr Sex"),
    "AGE_SELEX": Section("Factor", 32, "Factor Fleet Yr Sex", "Yr Seas Sex Morph", True),
    "NUMBERS_AT_AGE": Section(
        "Area", 35, "Area Sex Yr Beg/Mid Era", "Area Sex Yr Seas BirthSeas Morph", True
    ),
    "F_AT_AGE": Section("Area", 39, "Fleet Yr", "Fleet Yr Seas Sex Morph", True),
    "Natural_Mortality": Section("Area", 43, "", "Yr Seas Sex Morph", True),
    "Natural_Mortality_Bmark": Section("Bio_Pattern", 43, "Seas Sex Settlement", "Seas Sex", True),
    "Biology_at_age_in_endyr": Section(
        "Seas", 47, "int_Age M Wt_Beg Mat*Fecund", "Seas Sex Morph int_Age"
    ),
    "MEAN_BODY_WT": Section("Morph", 48, "Yr", "Morph Yr Seas", True),
}
LABEL_RANGES = {
    **dict.fromkeys(("Area", "Source_area", "Dest_area"), (1, 99)),
    **dict.fromkeys(("Fleet", "Morph"), (1, 999)),
    "Sex": (1, 2),
    "Yr": (-9999, 9999),
    "int_Age": (0, 999),
}
"""Those of seasons are the report's own."""
