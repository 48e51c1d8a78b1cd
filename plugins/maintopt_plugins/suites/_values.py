"""The suites' optima. The tests prove each again, and the configs give the data's source."""

from typing import Any

LUST = {
    "04-series": 0.8741978132,
    "08-series": 0.7836115904,
    "08-parallel": 0.9869641118,
    "12-series": 0.9182186946,
    "12-parallel": 0.9829494422,
    "16-series": 0.9254215991,
    "16-parallel": 0.9939552031,
    "20-series": 0.9486295041,
    "20-parallel": 0.9951618589,
    "24-series": 0.9536399738,
    "24-parallel": 0.9973292057,
    "28-series": 0.9567067692,
    "28-parallel": 0.9979319722,
}

# For the weights 159 to 191.
# fmt: off
FYFFE_MIXING = (
    0.9545648139, 0.9557144303, 0.9580345921, 0.9591883872, 0.9606424088, 0.9624218533,
    0.9637118341, 0.9650416123, 0.9663351045, 0.9681250939, 0.9692910414, 0.9707603774,
    0.9719294987, 0.9730266222, 0.9738268339, 0.9749260991, 0.9757079163, 0.9766904938,
    0.9775963058, 0.9784002756, 0.9795047033, 0.9802901923, 0.9810270679, 0.9815183183,
    0.9822556864, 0.9829940395, 0.9835048513, 0.9841755227, 0.9846880939, 0.9853782333,
    0.9859216703, 0.9864160743, 0.9868110159,
)
FYFFE_SINGLE = (
    0.9545648139, 0.9545648139, 0.9565029873, 0.9589361855, 0.9602214943, 0.9608609871,
    0.9621488758, 0.9646187703, 0.9655931273, 0.9665549781, 0.9675312909, 0.9700150023,
    0.9700150023, 0.9719620417, 0.9723265896, 0.9744157156, 0.9744157156, 0.9763715882,
    0.9772233707, 0.9772233707, 0.9791848789, 0.9795521358, 0.9800362738, 0.9815183183,
    0.9817087976, 0.9822064822, 0.9828789166, 0.9830696600, 0.9835680344, 0.9847381893,
    0.9847381893, 0.9852248905, 0.9863992004,
)
# fmt: on

RRAP = {
    "series": (0.9316823879, "Tillman, Hwang and Kuo (1977)"),
    "series-parallel": (0.9999766491, "Hikita et al. (1992)"),
    "bridge": (0.9998896376, "Hikita et al. (1992)"),
    "overspeed": (0.9999546747, "Dhingra (1992)"),
}

STANDBY: dict[str, tuple[float, dict[str, Any], str]] = {
    "cold": (0.9863431726, {}, "Coit (2001), recalled as 0.9863"),
    "choose": (0.9875197975, {"redundancy": "choose"}, "Coit (2003), recalled as 0.9875"),
    "mixed": (0.9923378826, {"redundancy": "mixed"}, "Coit's data, with the mixed strategy"),
    "cold-each": (0.9862014099, {"switching": "each"}, "Coit's data, with a switch for each spare"),
}

# For each number of stages: the optimum, and the limits on volume, cost, weight and power.
PRASAD_KUO = {
    36: (0.5199759654, (391, 257, 738, 1454)),
    38: (0.5109885965, (416, 278, 778, 1532)),
    40: (0.5059924212, (435, 289, 823, 1621)),
    42: (0.4796635515, (458, 306, 870, 1712)),
    50: (0.4069547451, (543, 352, 1040, 2048)),
}

# For each floor: the least cost without mixing, and with it.
MULTI_STATE = {
    "levitin-4": (
        "Levitin, Lisnianski, Ben-Haim and Elmakis (1998)",
        {0.9: (5.986, 5.423), 0.96: (7.303, 7.009), 0.99: (8.328, 8.18)},
    ),
    "levitin-5": (
        "Levitin, Lisnianski and Elmakis (1997)",
        {0.975: (16.45, 12.855), 0.98: (16.52, 14.77), 0.99: (17.05, 15.87)},
    ),
}

# For each: the least cost, the source with what it prints, and where the figures were read.
TEXTBOOK = {
    "car": (150.9458363, "Howard (1960) prints 150.946", "MoussaMS/marmote"),
    "overhaul": (
        1666.6666667,
        "Hillier and Lieberman, as a model recalls; printed as 1666.67",
        "MoussaMS/marmote",
    ),
    "two-days": (0.4337899543, "Tijms, example 6.1.1; printed as 0.4337899543", "relund/mdp"),
    "tank": (17.76869159, "Tijms, exercise 6.4; printed as 17.7686916", "relund/mdp"),
    "forest": (-26.244, "pymdptoolbox prints a reward of 26.244", "its documentation"),
}
