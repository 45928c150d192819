# Three tunas that the same fleets catch. Every value is invented, and all data are simulated.
format: 1
name: mixed_tunas
seed: 1
replicates: 100
operating_model: ../operating_models/mixed_tunas/model.yaml
projection: {years: 24, interval: 3, data_lag: 2}
observation:
  catch: {sigma: 0.05}
  indices:
    bigeye_cpue: {stocks: [bigeye], fleet: longline, sigma: 0.2}
    yellowfin_cpue: {stocks: [yellowfin], fleet: longline, sigma: 0.2}
    skipjack_buoys: {stocks: [skipjack], fleet: purse_seine, sigma: 0.25}
implementation:
  stops_at: first_quota
  max_effort: 2
robustness:
  last_quota: {implementation.stops_at: last_quota}
  poor_bigeye: {projection.stocks.bigeye.shifts.recruitment.multiplier: 0.7}
procedures:
  by_species:
    label: A TAC for each species
    estimator: {model: bsp}
    rule: {model: hockey_stick, target: FMSY, multiplier: 0.8, relative_to: SSBMSY, limit: 0.4, trigger: 1}
    max_change: 0.25
    tacs:
      bigeye: {stocks: [bigeye]}
      yellowfin: {stocks: [yellowfin]}
      skipjack: {stocks: [skipjack]}
  bigeye_only:
    label: A TAC for bigeye alone
    max_change: 0.25
    tacs:
      bigeye:
        stocks: [bigeye]
        rule: {model: index_target, target_years: {first: 2005, last: 2009}}
  one_tac:
    label: One TAC for all three
    rule: {model: constant_catch, catch: current}
performance:
  years: {first: 2031}
  objectives:
    p_green: {at_least: 0.6}
    risk_bigeye: {at_most: 0.1}
