# Made-up data: the pumps' law is fitted to their failure log.
# `maintopt fit pump-failures.csv` shows that fit. Without `law`, the lowest AIC chooses it.
problem:
  type: selective
  structure: (duty + standby) * valve
  mission: 700
  limits: {time: 4}
  components:
  - name: duty
    lifetime: {fit: pump-failures.csv, law: weibull}
    age: 3400
    preventive_time: 3
  - name: standby
    lifetime: {fit: pump-failures.csv, law: weibull}
    age: 1200
    preventive_time: 3
  - {name: valve, shape: 3.2, scale: 3000, age: 2100, preventive_time: 1}
