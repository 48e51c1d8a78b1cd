-- A store of format 2, from version 0.2.0: two runs of a made-up solver on a made-up instance.
-- Every later release must read it, so never edit it.
PRAGMA application_id = 1297043540;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE campaign (name TEXT NOT NULL, budget TEXT NOT NULL, config TEXT NOT NULL);
INSERT INTO "campaign" VALUES('c','{}','{"name": null, "instances": [{"label": null, "set": {}, "known": null, "generate": "odds", "size": [4], "seed": [1]}], "solvers": [{"type": "steady", "label": null, "grid": {}, "tune": {}}], "reference": [], "over": [], "seeds": 2, "budget": {"evaluations": null, "seconds": null}, "memory_mb": null, "hang_seconds": 60, "prepare_seconds": 300, "tuning": {"trials": 40, "held_out": 0.3333333333333333, "seed": 0}}');
CREATE TABLE configs (key TEXT PRIMARY KEY, config TEXT NOT NULL);
INSERT INTO "configs" VALUES('072d0ed71de8560936c2c09febe235db','{"problem": {"type": "odds", "horizon": 347, "stoppages": [{"start": 24, "duration": 6}, {"start": 67, "duration": 7}, {"start": 192, "duration": 10}, {"start": 335, "duration": 12}], "components": [{"name": "c1", "shape": 1.97, "scale": 113, "repair": {"law": "exponential", "rate": 0.68}}, {"name": "c2", "shape": 2.11, "scale": 127, "repair": {"law": "exponential", "rate": 0.12}}]}, "files": {}}');
INSERT INTO "configs" VALUES('8e89577ec8f3dcf687bd58e5316db25f','{"type": "steady"}');
INSERT INTO "configs" VALUES('60338cd571cccf02cc36eed7bc8daf83','{"instance": "072d0ed71de8560936c2c09febe235db", "solver": "8e89577ec8f3dcf687bd58e5316db25f", "own": "adfd96552e69e79e42875c1957e0151c", "budget": {"evaluations": 100000, "seconds": 60.0}}');
CREATE TABLE environments (id INTEGER PRIMARY KEY, facts TEXT NOT NULL UNIQUE);
INSERT INTO "environments" VALUES(1,'{"maintopt": "0.2.0", "python": "3.11.7", "maintopt code": "1a487aed", "numpy": "2.4.6", "scipy": "1.17.1", "numba": "0.68.1", "deap": "1.4.4", "pgmpy": "1.1.2", "pydantic": "2.14.4", "pymoo": "0.6.2", "system": "Linux 7.3.0-fc-v793", "host": "made-up", "processor": "made-up", "cores": "2", "git commit": "none"}');
CREATE TABLE pairs (
    position INTEGER PRIMARY KEY, instance TEXT NOT NULL, problem TEXT NOT NULL,
    size INTEGER NOT NULL, sense TEXT NOT NULL, solver TEXT NOT NULL, repeats INTEGER NOT NULL,
    key TEXT NOT NULL, instance_key TEXT NOT NULL, solver_key TEXT NOT NULL
, facts TEXT);
INSERT INTO "pairs" VALUES(1,'odds-4-s1','odds',2,'max','steady',2,'60338cd571cccf02cc36eed7bc8daf83','072d0ed71de8560936c2c09febe235db','8e89577ec8f3dcf687bd58e5316db25f','{}');
CREATE TABLE runs (
    key TEXT NOT NULL, seed INTEGER NOT NULL, rng_seed INTEGER NOT NULL, status TEXT NOT NULL,
    message TEXT NOT NULL, objective REAL, bound REAL, evaluations INTEGER NOT NULL,
    seconds REAL NOT NULL, plan TEXT, trace TEXT NOT NULL, details TEXT NOT NULL,
    environment INTEGER, ended TEXT NOT NULL, front TEXT, PRIMARY KEY (key, seed)
);
INSERT INTO "runs" VALUES('60338cd571cccf02cc36eed7bc8daf83',0,3065101136921171,'feasible','',5.88012141509050234589e-01,NULL,5,9.28437999959896842483e-04,'{"c1": 2, "c2": 1}','[[1, 0.0005814190000137387, 0.3931478076818348], [3, 0.0008411850000129562, 0.5880121415090502]]','{"usage": {}, "work": {}, "solver": "steady", "notes": ["A reward is the chance of using the last success. A fallback''s is among fewer stoppages, where the last is easier to catch, so it may be higher without being a better choice. Degraded means that the odds left sum to less than 1."], "log_objective": null}',1,'2026-12-25 02:38:20',NULL);
INSERT INTO "runs" VALUES('60338cd571cccf02cc36eed7bc8daf83',1,1220123568948072,'feasible','',5.88012141509050234589e-01,NULL,5,6.47593000053348077926e-04,'{"c1": 2, "c2": 1}','[[1, 0.0003268919999754871, 0.2755912310496388], [5, 0.0005581950000532743, 0.5880121415090502]]','{"usage": {}, "work": {}, "solver": "steady", "notes": ["A reward is the chance of using the last success. A fallback''s is among fewer stoppages, where the last is easier to catch, so it may be higher without being a better choice. Degraded means that the odds left sum to less than 1."], "log_objective": null}',1,'2026-12-25 02:38:20',NULL);
COMMIT;
