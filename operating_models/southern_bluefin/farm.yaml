# The Australian farm records of 2001-2014, as Itoh and Takeda (2015) analysed them.
# The result is their inference under an assumed growth, not a measurement. README.md has the sources.
format: 1
name: Southern bluefin farms
data:                             # published
  totals: farm_totals.csv
  catch_at_age: farm_catch_at_age.csv
  length_at_age: length_at_age.csv
length_weight: {a: 3.13086e-5, b: 2.9058}             # published, for wild fish
harvest_weight: {a: 1.39113e-5, b: 3.090258, factor: 1.12, added: 1}    # recovered from Table 3
harvest_month: 6                  # published: 1 July
growth:                           # recovered from Table 3
  model: linear
  intercept: 0.1525453
  slope: -0.0009502
  cv: 0.051                       # published for age 3: 13.33% in six months, with an error of 0.68
wild_growing_months: 9            # published: wild fish are taken not to grow in winter
