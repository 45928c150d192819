# The commission's study, with its cheapest procedure to be tuned. Every value is assumed.
format: 1
extends: commission.yaml
name: commission_tuning
tuning:
  constant_catch: {parameter: rule.catch, range: [100, 100000], statistic: p_green, target: 0.6}
