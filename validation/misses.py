"""The figures that are known to be out of tolerance, by check. `docs/validation.md` has the causes.

Remove a line when its figure is mended. Never raise one to make a run pass.
"""

KNOWN_MISSES: dict[str, dict[str, float]] = {
    "close_kin": {
        "kin, M 25% too high: median": 0.896,
        "kin, 30% more siblings: median": 0.79,
        "tags, tags reach 70% of a cohort: error": 0.67,
        "tags, tags reach 70% of a cohort: median": 0.53,
    },
    "imported_assessments": {
        "bluefin: the refit without the results file": 0.053,
        "mackerel: largest gap from SAM's SSB": 0.39,
        "mackerel: median gap from SAM's SSB": 0.18,
    },
    "past_recruitment": {"vpa, 0.3, 0.0: sigma": 0.37, "lbvpa, 0.3, 0.0: rho": 0.23},
    "self_test": {
        "vpa, thin data: estimated / true SSB, middle stock": 0.94,
        "vpa, thin data: fits that fail": 0.058,
        "bsp, collapsed: fits that fail": 0.12,
    },
    "stock_recruit": {
        "rho 0.0: the interval holds steepness": 0.98,
        "rho 0.6: median r0": 0.948,
        "rho 0.6: the interval holds sigma": 0.905,
    },
    "stock_status": {
        "aspm_no_ages, abrupt start, assess: estimated / true depletion": 0.64,
        "aspm_no_ages, fished start, assess: estimated / true depletion": 0.62,
        "aspm_no_ages, fished start, loop: estimated / true depletion": 0.86,
        "bsp, gradual start, assess: estimated / true depletion": 0.92,
        "bsp, gradual start, loop: estimated / true depletion": 0.92,
        "bsp, abrupt start, assess: estimated / true depletion": 0.91,
        "bsp, fished start, assess: estimated / true depletion": 1.05,
        "bsp, fished start, assess: 80% interval holds it": 0.69,
        "bsp, gradual start, assess: estimated / true MSY": 0.94,
        "bsp, gradual start, loop: estimated / true MSY": 0.95,
        "bsp, fished start, loop: advice above biomass": 0.034,
    },
    "stock_synthesis": {
        "adriatic_hake: largest error in expected index": 0.59,
        "sablefish: largest error in SSBMSY": 0.094,
        "striped_marlin: largest error in forecast SSB": 0.016,
        "vendace: largest error in expected index": 0.078,
        "yellowfin_4_areas: largest error in MSY": 0.029,
    },
    "west_skipjack": {
        "ir_1.0341645 in Qnt75_h7: p_green": 0.525,
        "ir_1.0341645 in Qnt75_h8: p_green": 0.525,
    },
}
