# ICCAT's evaluation of 2025 for western Atlantic skipjack (Sant'Ana, Mourato and Hordyk).
# The values are published. The tables are derived from published fits, and go beside this file.
format: 1
name: west_skipjack
replicates: 400
operating_model:
  stock:
    ages: {first: 0, last: 6}
    natural_mortality: {file: biology.csv, where: {growth: Qnt50}, columns: {value: natural_mortality}}
    weight: {file: biology.csv, where: {growth: Qnt50}, columns: {value: weight_kg}}
    fecundity: {file: biology.csv, where: {growth: Qnt50}, columns: {value: spawning_weight_kg}}
    maturity: [1, 1, 1, 1, 1, 1, 1]     # the spawning weights include it
    recruitment: {model: beverton_holt, steepness: 0.7, r0: 102087000, deviation_years: {first: 1993, last: 2022}, truncate: 2, rescale: false}
  fleets:
    all:
      catch_weight: {file: rebuilt_at_age.csv, where: {model: Qnt50_h7}, columns: {value: catch_weight_kg}}
  history:
    years: {first: 1952, last: 2024}
    recent_years: 1
    at_age:
      numbers: {file: rebuilt_at_age.csv, where: {model: Qnt50_h7}, columns: {value: numbers}}
      f: {file: rebuilt_at_age.csv, where: {model: Qnt50_h7}, columns: {value: f}}
    indices: combined_index.csv
grid:
  fit:
    cases:     # Qnt75_h7 was fitted with a steepness of 0.8, and is kept so
      Qnt25_h6: {where.model: Qnt25_h6, where.growth: Qnt25, stock.recruitment.steepness: 0.6, stock.recruitment.r0: 260546727}
      Qnt25_h7: {where.model: Qnt25_h7, where.growth: Qnt25, stock.recruitment.steepness: 0.7, stock.recruitment.r0: 214655200}
      Qnt25_h8: {where.model: Qnt25_h8, where.growth: Qnt25, stock.recruitment.steepness: 0.8, stock.recruitment.r0: 193010120}
      Qnt50_h6: {where.model: Qnt50_h6, where.growth: Qnt50, stock.recruitment.steepness: 0.6, stock.recruitment.r0: 126545727}
      Qnt50_h7: {where.model: Qnt50_h7, where.growth: Qnt50, stock.recruitment.steepness: 0.7, stock.recruitment.r0: 102087034}
      Qnt50_h8: {where.model: Qnt50_h8, where.growth: Qnt50, stock.recruitment.steepness: 0.8, stock.recruitment.r0: 87242938}
      Qnt75_h6: {where.model: Qnt75_h6, where.growth: Qnt75, stock.recruitment.steepness: 0.6, stock.recruitment.r0: 87380970}
      Qnt75_h7: {where.model: Qnt75_h7, where.growth: Qnt75, stock.recruitment.steepness: 0.8, stock.recruitment.r0: 56515646}
      Qnt75_h8: {where.model: Qnt75_h8, where.growth: Qnt75, stock.recruitment.steepness: 0.8, stock.recruitment.r0: 56515646}
projection: {years: 31, interval: 3, data_lag: 2, max_f: 3, fixed_tacs: {2025: 25703.6}}
observation:
  indices:
    combined: {unit: biomass, time: 0, mean_one: true}
procedures:
  ir:
    rule: {model: index_ratio, base_years: {first: 2018, last: 2020}, bounds: [0.8, 1.2], multiplier: [0.6262972, 1.0341645, 1.5587657]}
    max_change: 0.25
    max_tac: 45000
  ce:
    rule:
      {model: constant_exploitation, base_years: {first: 2016, last: 2017}, recent_years: 2, scales: last_tac,
       trigger: 0.4, capped: false, level_multiplier: [0.7424168, 2.4912343]}
    max_change: 0.25
    max_tac: 45000
performance:
  years: {first: 2026}
  statistics:
    mean_tac: {model: mean_tac, years: {first: 2025}}
tuning:
  ir_1.0341645: {range: [0.6, 1.6], statistic: risk, target: 0.1, tolerance: 0.001}
  ce_0.7424168: {parameter: rule.level_multiplier, range: [0.5, 1.5], statistic: risk, target: 0.1, tolerance: 0.001}
