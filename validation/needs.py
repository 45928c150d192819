"""How close a figure must be for a user to rely on it. These do not follow what was measured."""

# A model that is imported or repeated must give its source's figures, as commissions round them.
COPY = 0.01
# A TAC follows an estimate in proportion, and a steady error of more than this changes a quota
# by as much as commissions dispute.
BIAS = 0.05
# Objectives are set in steps of five points of probability, so a larger error changes a verdict.
CHANCE = 0.05
# A failed or a ruinous decision may come about once in a projection of 30 yearly decisions.
RARELY = 0.03
# A default method must suit nine stocks in ten, since few users will try another.
MOST_STOCKS = 0.9
