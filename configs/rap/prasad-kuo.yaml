# Uses that grow other than linearly: Prasad and Kuo (2000).
# Stages 1 to 36 were read at second hand; the rest were recalled by a model. The figures reproduce
# the recalled optima. Two are in doubt, and no optimum depends on them: the power of s25 may be 29
# and not 39, and the weight of s31 may be 14 and not 15.
problem:
  type: rap
  max_units: 10
  limits: {volume: 543, cost: 352, weight: 1040, power: 2048}
  growth: {volume: n^2, cost: exp(n/2), power: sqrt(n)}
  technologies:
  - {stage: s1, name: unit, reliability: 0.995, volume: 8, cost: 4, weight: 13, power: 26}
  - {stage: s2, name: unit, reliability: 0.974, volume: 10, cost: 4, weight: 16, power: 32}
  - {stage: s3, name: unit, reliability: 0.965, volume: 10, cost: 4, weight: 12, power: 23}
  - {stage: s4, name: unit, reliability: 0.971, volume: 6, cost: 3, weight: 12, power: 24}
  - {stage: s5, name: unit, reliability: 0.968, volume: 7, cost: 1, weight: 13, power: 26}
  - {stage: s6, name: unit, reliability: 0.997, volume: 10, cost: 4, weight: 16, power: 31}
  - {stage: s7, name: unit, reliability: 0.98, volume: 9, cost: 2, weight: 19, power: 38}
  - {stage: s8, name: unit, reliability: 0.982, volume: 9, cost: 3, weight: 15, power: 29}
  - {stage: s9, name: unit, reliability: 0.996, volume: 7, cost: 4, weight: 12, power: 23}
  - {stage: s10, name: unit, reliability: 0.962, volume: 6, cost: 4, weight: 16, power: 31}
  - {stage: s11, name: unit, reliability: 0.972, volume: 6, cost: 5, weight: 14, power: 28}
  - {stage: s12, name: unit, reliability: 0.979, volume: 10, cost: 3, weight: 15, power: 30}
  - {stage: s13, name: unit, reliability: 0.961, volume: 9, cost: 1, weight: 17, power: 34}
  - {stage: s14, name: unit, reliability: 0.987, volume: 10, cost: 4, weight: 20, power: 39}
  - {stage: s15, name: unit, reliability: 0.962, volume: 7, cost: 4, weight: 14, power: 28}
  - {stage: s16, name: unit, reliability: 0.963, volume: 10, cost: 2, weight: 13, power: 25}
  - {stage: s17, name: unit, reliability: 0.979, volume: 10, cost: 1, weight: 15, power: 29}
  - {stage: s18, name: unit, reliability: 0.977, volume: 8, cost: 3, weight: 19, power: 38}
  - {stage: s19, name: unit, reliability: 0.973, volume: 10, cost: 5, weight: 18, power: 36}
  - {stage: s20, name: unit, reliability: 0.972, volume: 7, cost: 4, weight: 13, power: 26}
  - {stage: s21, name: unit, reliability: 0.97, volume: 6, cost: 2, weight: 15, power: 30}
  - {stage: s22, name: unit, reliability: 0.973, volume: 6, cost: 2, weight: 12, power: 24}
  - {stage: s23, name: unit, reliability: 0.982, volume: 7, cost: 2, weight: 20, power: 40}
  - {stage: s24, name: unit, reliability: 0.987, volume: 8, cost: 5, weight: 19, power: 38}
  - {stage: s25, name: unit, reliability: 0.994, volume: 9, cost: 5, weight: 15, power: 39}
  - {stage: s26, name: unit, reliability: 0.971, volume: 8, cost: 1, weight: 18, power: 35}
  - {stage: s27, name: unit, reliability: 0.978, volume: 8, cost: 3, weight: 16, power: 32}
  - {stage: s28, name: unit, reliability: 0.983, volume: 9, cost: 3, weight: 15, power: 29}
  - {stage: s29, name: unit, reliability: 0.998, volume: 10, cost: 1, weight: 18, power: 35}
  - {stage: s30, name: unit, reliability: 0.969, volume: 9, cost: 2, weight: 19, power: 37}
  - {stage: s31, name: unit, reliability: 0.979, volume: 7, cost: 5, weight: 15, power: 28}
  - {stage: s32, name: unit, reliability: 0.977, volume: 9, cost: 5, weight: 11, power: 22}
  - {stage: s33, name: unit, reliability: 0.97, volume: 6, cost: 3, weight: 15, power: 29}
  - {stage: s34, name: unit, reliability: 0.974, volume: 7, cost: 3, weight: 14, power: 27}
  - {stage: s35, name: unit, reliability: 0.991, volume: 6, cost: 5, weight: 15, power: 29}
  - {stage: s36, name: unit, reliability: 0.981, volume: 10, cost: 5, weight: 17, power: 33}
  - {stage: s37, name: unit, reliability: 0.995, volume: 9, cost: 5, weight: 19, power: 37}
  - {stage: s38, name: unit, reliability: 0.981, volume: 10, cost: 5, weight: 11, power: 22}
  - {stage: s39, name: unit, reliability: 0.998, volume: 6, cost: 2, weight: 17, power: 34}
  - {stage: s40, name: unit, reliability: 0.985, volume: 8, cost: 3, weight: 17, power: 33}
  - {stage: s41, name: unit, reliability: 0.977, volume: 10, cost: 5, weight: 17, power: 33}
  - {stage: s42, name: unit, reliability: 0.96, volume: 8, cost: 3, weight: 18, power: 35}
  - {stage: s43, name: unit, reliability: 0.988, volume: 8, cost: 1, weight: 18, power: 35}
  - {stage: s44, name: unit, reliability: 0.974, volume: 6, cost: 4, weight: 19, power: 38}
  - {stage: s45, name: unit, reliability: 0.962, volume: 6, cost: 4, weight: 13, power: 26}
  - {stage: s46, name: unit, reliability: 0.985, volume: 8, cost: 1, weight: 19, power: 37}
  - {stage: s47, name: unit, reliability: 0.964, volume: 7, cost: 4, weight: 14, power: 28}
  - {stage: s48, name: unit, reliability: 0.968, volume: 10, cost: 2, weight: 19, power: 37}
  - {stage: s49, name: unit, reliability: 0.962, volume: 8, cost: 3, weight: 15, power: 30}
  - {stage: s50, name: unit, reliability: 0.987, volume: 10, cost: 2, weight: 11, power: 22}
