# Fyffe's stages with the Erlang lives of Coit (2001, 2003); a scale is 1 over his rate.
# The lives were recalled by a model, not read in the paper. They reproduce the optima that the model
# recalled with them. Try --set redundancy=choose, or mixed.
problem:
  type: rap
  horizon: 100
  max_units: 6
  redundancy: cold
  switch: 0.99
  switching: once
  limits: {cost: 130, weight: 170}
  technologies:
  - {stage: s1, name: t1, lifetime: {law: gamma, shape: 2, scale: 187.969924812}, cost: 1, weight: 3}
  - {stage: s1, name: t2, lifetime: {law: gamma, shape: 1, scale: 1377.41046832}, cost: 1, weight: 4}
  - {stage: s1, name: t3, lifetime: {law: gamma, shape: 2, scale: 200.400801603}, cost: 2, weight: 2}
  - {stage: s1, name: t4, lifetime: {law: gamma, shape: 3, scale: 122.249388753}, cost: 2, weight: 5}
  - {stage: s2, name: t1, lifetime: {law: gamma, shape: 3, scale: 122.249388753}, cost: 2, weight: 8}
  - {stage: s2, name: t2, lifetime: {law: gamma, shape: 1, scale: 1615.508885299}, cost: 1, weight: 10}
  - {stage: s2, name: t3, lifetime: {law: gamma, shape: 2, scale: 232.018561485}, cost: 1, weight: 9}
  - {stage: s3, name: t1, lifetime: {law: gamma, shape: 3, scale: 75.187969925}, cost: 2, weight: 7}
  - {stage: s3, name: t2, lifetime: {law: gamma, shape: 3, scale: 90.909090909}, cost: 3, weight: 5}
  - {stage: s3, name: t3, lifetime: {law: gamma, shape: 3, scale: 80.64516129}, cost: 1, weight: 6}
  - {stage: s3, name: t4, lifetime: {law: gamma, shape: 2, scale: 214.592274678}, cost: 4, weight: 4}
  - {stage: s4, name: t1, lifetime: {law: gamma, shape: 2, scale: 134.952766532}, cost: 3, weight: 5}
  - {stage: s4, name: t2, lifetime: {law: gamma, shape: 3, scale: 80.64516129}, cost: 4, weight: 6}
  - {stage: s4, name: t3, lifetime: {law: gamma, shape: 2, scale: 146.412884334}, cost: 5, weight: 4}
  - {stage: s5, name: t1, lifetime: {law: gamma, shape: 1, scale: 1615.508885299}, cost: 2, weight: 4}
  - {stage: s5, name: t2, lifetime: {law: gamma, shape: 2, scale: 232.018561485}, cost: 2, weight: 3}
  - {stage: s5, name: t3, lifetime: {law: gamma, shape: 3, scale: 122.249388753}, cost: 3, weight: 5}
  - {stage: s6, name: t1, lifetime: {law: gamma, shape: 3, scale: 229.357798165}, cost: 3, weight: 5}
  - {stage: s6, name: t2, lifetime: {law: gamma, shape: 3, scale: 176.366843034}, cost: 3, weight: 4}
  - {stage: s6, name: t3, lifetime: {law: gamma, shape: 2, scale: 373.134328358}, cost: 2, weight: 5}
  - {stage: s6, name: t4, lifetime: {law: gamma, shape: 1, scale: 2450.980392157}, cost: 2, weight: 4}
  - {stage: s7, name: t1, lifetime: {law: gamma, shape: 3, scale: 95.238095238}, cost: 4, weight: 7}
  - {stage: s7, name: t2, lifetime: {law: gamma, shape: 2, scale: 214.592274678}, cost: 4, weight: 8}
  - {stage: s7, name: t3, lifetime: {law: gamma, shape: 2, scale: 253.807106599}, cost: 5, weight: 9}
  - {stage: s8, name: t1, lifetime: {law: gamma, shape: 3, scale: 66.666666667}, cost: 3, weight: 4}
  - {stage: s8, name: t2, lifetime: {law: gamma, shape: 1, scale: 952.380952381}, cost: 5, weight: 7}
  - {stage: s8, name: t3, lifetime: {law: gamma, shape: 3, scale: 95.238095238}, cost: 6, weight: 6}
  - {stage: s9, name: t1, lifetime: {law: gamma, shape: 2, scale: 373.134328358}, cost: 2, weight: 8}
  - {stage: s9, name: t2, lifetime: {law: gamma, shape: 1, scale: 9900.99009901}, cost: 3, weight: 9}
  - {stage: s9, name: t3, lifetime: {law: gamma, shape: 1, scale: 2450.980392157}, cost: 4, weight: 7}
  - {stage: s9, name: t4, lifetime: {law: gamma, shape: 1, scale: 1060.445387063}, cost: 3, weight: 8}
  - {stage: s10, name: t1, lifetime: {law: gamma, shape: 3, scale: 70.921985816}, cost: 4, weight: 6}
  - {stage: s10, name: t2, lifetime: {law: gamma, shape: 2, scale: 146.412884334}, cost: 4, weight: 5}
  - {stage: s10, name: t3, lifetime: {law: gamma, shape: 1, scale: 952.380952381}, cost: 5, weight: 6}
  - {stage: s11, name: t1, lifetime: {law: gamma, shape: 2, scale: 253.807106599}, cost: 3, weight: 5}
  - {stage: s11, name: t2, lifetime: {law: gamma, shape: 2, scale: 281.690140845}, cost: 4, weight: 6}
  - {stage: s11, name: t3, lifetime: {law: gamma, shape: 2, scale: 318.47133758}, cost: 5, weight: 6}
  - {stage: s12, name: t1, lifetime: {law: gamma, shape: 1, scale: 423.728813559}, cost: 2, weight: 4}
  - {stage: s12, name: t2, lifetime: {law: gamma, shape: 2, scale: 130.039011704}, cost: 3, weight: 5}
  - {stage: s12, name: t3, lifetime: {law: gamma, shape: 3, scale: 75.187969925}, cost: 4, weight: 6}
  - {stage: s12, name: t4, lifetime: {law: gamma, shape: 3, scale: 90.909090909}, cost: 5, weight: 7}
  - {stage: s13, name: t1, lifetime: {law: gamma, shape: 2, scale: 465.11627907}, cost: 2, weight: 5}
  - {stage: s13, name: t2, lifetime: {law: gamma, shape: 3, scale: 229.357798165}, cost: 3, weight: 5}
  - {stage: s13, name: t3, lifetime: {law: gamma, shape: 3, scale: 150.37593985}, cost: 2, weight: 6}
  - {stage: s14, name: t1, lifetime: {law: gamma, shape: 3, scale: 90.909090909}, cost: 4, weight: 6}
  - {stage: s14, name: t2, lifetime: {law: gamma, shape: 1, scale: 1199.040767386}, cost: 4, weight: 7}
  - {stage: s14, name: t3, lifetime: {law: gamma, shape: 2, scale: 281.690140845}, cost: 5, weight: 6}
  - {stage: s14, name: t4, lifetime: {law: gamma, shape: 3, scale: 229.357798165}, cost: 6, weight: 9}
