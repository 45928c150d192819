# What nominal and standardised CPUE do to one rule, when a fleet moves to larger vessels and better
# grounds. The stock and the fleet are invented: every value is assumed, and all data are simulated.
format: 1
name: fleet_behaviour
seed: 1
replicates: 30
operating_model:
  name: Generic tuna
  stock:
    ages: {first: 0, last: 15, plus_group: true}
    natural_mortality: 0.3
    growth: {model: von_bertalanffy, l_inf: 128, k: 0.19, t0: -1.6, cv: 0.1}
    length_weight: {a: 1.34e-5, b: 3.1066}
    maturity: {model: logistic, by: length, at50: 86, at95: 97}
    recruitment: {model: beverton_holt, r0: 5e6, steepness: 0.75, sigma: 0.3, rho: 0.3}
    seasons: 4
    areas:                        # the fish mix well, and most are offshore
      coast: {recruitment_share: 1, moves_to: {shelf: 0.15, offshore: 0.25}}
      shelf: {recruitment_share: 1.5, moves_to: {coast: 0.1, offshore: 0.25}}
      offshore: {recruitment_share: 2.5, moves_to: {coast: 0.1, shelf: 0.15}}
  fleets:
    longline:
      selectivity: {model: logistic, by: age, at50: 3, at95: 5}
      vessels:
        price: 5000               # a tonne
        capacity: 1.5
        travel_cost: {shelf: 100, offshore: 200}
        catch_sigma: 0.5
        zero_share: 0.05
        classes:
          small: {count: 60, power: 1, days: 200, daily_cost: 1500, annual_cost: 350000}
          large: {count: 5, licences: 40, power: 2, days: 200, daily_cost: 2000, annual_cost: 400000}
  history:
    years: {first: 1991, last: 2020}
    fishing_mortality: {longline: {1991: 0.02, 2000: 0.17, 2020: 0.17}}
projection: {years: 30, interval: 2}
observation:
  indices:
    cpue: {fleet: longline, logbooks: true, sigma: 0.05}
procedures:                       # each steers the index to its level at the end of the history
  nominal:
    rule: &rule {model: index_combined, target_years: {first: 2016, last: 2020}, gain: 0.3}
    max_change: 0.2
    cpue: nominal
  standardised: {rule: *rule, max_change: 0.2}
  nominal_with_closure:
    rule: *rule
    max_change: 0.2
    cpue: nominal
    closures: [{areas: [offshore]}]
  days_at_sea:                    # no quota binds, and days are held at their recent level
    rule: {model: constant_catch, catch: 1e6}
    max_effort: 1
