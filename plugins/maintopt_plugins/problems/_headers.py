"""Headers that people give to columns of ours. A table that has one, and lacks ours, is refused."""

_AGE = "hours operatinghours runninghours runtime timeinservice heures heuresdemarche anciennete"
_STAGE = "group subsystem block groupe soussysteme etage bloc"
_DISCOUNT = "discount interest interestrate wacc actualisation tauxdactualisation"

AGE_HEADERS = dict.fromkeys(_AGE.split(), "age")
STAGE_HEADERS = dict.fromkeys(_STAGE.split(), "stage")
DISCOUNT_HEADERS = dict.fromkeys(_DISCOUNT.split(), "discount_rate")
