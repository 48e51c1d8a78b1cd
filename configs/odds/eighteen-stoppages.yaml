# The worked example of the source paper, in hours: thresholds 6 and 4, rewards 0.3969 and 0.4424.
problem:
  type: odds
  horizon: 1500
  stoppages:
  - {start: 80, duration: 3}
  - {start: 140, duration: 2}
  - {start: 200, duration: 4}
  - {start: 310, duration: 2}
  - {start: 400, duration: 1}
  - {start: 560, duration: 4}
  - {start: 620, duration: 4}
  - {start: 690, duration: 2}
  - {start: 730, duration: 1}
  - {start: 800, duration: 7}
  - {start: 910, duration: 3}
  - {start: 980, duration: 14}
  - {start: 1050, duration: 8}
  - {start: 1100, duration: 4}
  - {start: 1250, duration: 3}
  - {start: 1360, duration: 4}
  - {start: 1380, duration: 4}
  - {start: 1400, duration: 5}
  components:
  - name: A
    lifetime: {law: weibull, shape: 1.5, scale: 500}
    repair: {law: exponential, rate: 0.3}
  - name: B
    lifetime: {law: weibull, shape: 2, scale: 400}
    repair: {law: exponential, rate: 0.8}
