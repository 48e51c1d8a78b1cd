-- A store of format 3, from version 0.3.0: two runs of a made-up solver on a made-up instance.
-- Every later release must read it, so never edit it.
PRAGMA application_id = 1297043540;
PRAGMA user_version = 3;
BEGIN TRANSACTION;
CREATE TABLE campaign (name TEXT NOT NULL, budget TEXT NOT NULL, config TEXT NOT NULL, facts TEXT);
INSERT INTO "campaign" VALUES('c','{}','{"name": null, "instances": [{"label": null, "set": {}, "known": null, "generate": "odds", "size": [4], "seed": [1]}], "solvers": [{"type": "steady", "label": null, "grid": {}, "tune": {}}], "reference": [], "over": [], "seeds": 2, "budget": {"evaluations": null, "seconds": null}, "memory_mb": null, "hang_seconds": 60, "prepare_seconds": 300, "tuning": {"trials": 40, "held_out": 0.3333333333333333, "seed": 0}}','{"code": {"steady.py": "04b8ae9102f1ea127187d66ec89ed7f35da8007d584be64f560c943368cb821b"}, "plugins": ["steady.py"], "unpublished": [], "inputs": {}, "in_a_script": [], "papers": {"solver steady": []}}');
CREATE TABLE configs (key TEXT PRIMARY KEY, config TEXT NOT NULL);
INSERT INTO "configs" VALUES('1a28d37f9667ce9c01ba5a4a4a7e7969','{"problem": {"type": "odds", "horizon": 347, "stoppages": [{"start": 24, "duration": 6}, {"start": 67, "duration": 7}, {"start": 192, "duration": 10}, {"start": 335, "duration": 12}], "components": [{"name": "c1", "shape": 1.97, "scale": 113, "repair": {"law": "exponential", "rate": 0.68}}, {"name": "c2", "shape": 2.11, "scale": 127, "repair": {"law": "exponential", "rate": 0.12}}]}, "files": {}}');
INSERT INTO "configs" VALUES('42cf336ab19479474b8512c109c55ca6','{"type": "steady"}');
INSERT INTO "configs" VALUES('ad511442a35021306fc24b301aeb22a9','{"instance": "1a28d37f9667ce9c01ba5a4a4a7e7969", "solver": "42cf336ab19479474b8512c109c55ca6", "own": "191f6314c851fb48c92ebeaa5b3f6b33", "budget": {"evaluations": 100000, "seconds": 60.0}}');
CREATE TABLE environments (id INTEGER PRIMARY KEY, facts TEXT NOT NULL UNIQUE);
INSERT INTO "environments" VALUES(1,'{"maintopt": "0.3.0", "python": "3.11.7", "maintopt code": "8f2f299e", "numpy": "2.4.6", "scipy": "1.17.1", "numba": "0.68.1", "deap": "1.4.4", "highspy": "1.16.1", "moocore": "0.3.2", "pgmpy": "1.1.2", "pydantic": "2.14.4", "pymoo": "0.6.2", "cma": "4.6.0", "system": "Linux 7.3.0-fc-v793", "host": "made-up", "processor": "made-up", "cores": "2", "git commit": "none"}');
CREATE TABLE files (sha256 TEXT PRIMARY KEY, content BLOB NOT NULL);
INSERT INTO "files" VALUES('04b8ae9102f1ea127187d66ec89ed7f35da8007d584be64f560c943368cb821b',X'696D706F7274206D61696E746F70740A0A636C61737320537465616479286D61696E746F70742E536F6C766572293A0A202020206E616D65203D2022737465616479220A0A2020202064656620736F6C76652873656C662C2070726F626C656D2C206576616C7561746F722C20726E67293A0A20202020202020206576616C7561746F722E6576616C756174652870726F626C656D2E73706163652E73616D706C6528726E672C2035292920202320736F6D6520706C616E730A0A406D61696E746F70742E686F6F6B696D706C0A646566206D61696E746F70745F736F6C7665727328293A0A2020202072657475726E205B5374656164795D0A');
CREATE TABLE imports (
    key TEXT PRIMARY KEY, instance TEXT NOT NULL, identity TEXT NOT NULL, solver TEXT NOT NULL,
    scored_under TEXT NOT NULL
);
CREATE TABLE pairs (
    position INTEGER PRIMARY KEY, instance TEXT NOT NULL, problem TEXT NOT NULL,
    size INTEGER NOT NULL, sense TEXT NOT NULL, solver TEXT NOT NULL, repeats INTEGER NOT NULL,
    key TEXT NOT NULL, instance_key TEXT NOT NULL, solver_key TEXT NOT NULL
, facts TEXT);
INSERT INTO "pairs" VALUES(1,'odds-4-s1','odds',2,'max','steady',2,'ad511442a35021306fc24b301aeb22a9','1a28d37f9667ce9c01ba5a4a4a7e7969','42cf336ab19479474b8512c109c55ca6','{"objective": "mean reward", "limits": [], "generated": {"generate": "odds", "size": 4, "seed": 1}}');
CREATE TABLE runs (
    key TEXT NOT NULL, seed INTEGER NOT NULL, rng_seed INTEGER NOT NULL, status TEXT NOT NULL,
    message TEXT NOT NULL, objective REAL, bound REAL, evaluations INTEGER NOT NULL,
    seconds REAL NOT NULL, plan TEXT, trace TEXT NOT NULL, details TEXT NOT NULL,
    environment INTEGER, ended TEXT NOT NULL, front TEXT, PRIMARY KEY (key, seed)
);
INSERT INTO "runs" VALUES('ad511442a35021306fc24b301aeb22a9',0,3065101136921171,'feasible','',5.88012141509050234589e-01,NULL,5,5.06559999848832376301e-04,'{"c1": 2, "c2": 1}','[[1, 0.000364778000403021, 0.3931478076818348], [3, 0.0004764949999298551, 0.5880121415090502]]','{"usage": {}, "work": {}, "solver": "steady", "notes": ["A reward is the chance of using the last success. A fallback''s is among fewer stoppages, where the last is easier to catch, so it may be higher without being a better choice. Degraded means that the odds left sum to less than 1."], "log_objective": null}',1,'2026-12-25 11:29:53',NULL);
INSERT INTO "runs" VALUES('ad511442a35021306fc24b301aeb22a9',1,1220123568948072,'feasible','',5.88012141509050234589e-01,NULL,5,3.87310999940382316708e-04,'{"c1": 2, "c2": 1}','[[1, 0.00027489199965202715, 0.2755912310496388], [5, 0.0003505059994495241, 0.5880121415090502]]','{"usage": {}, "work": {}, "solver": "steady", "notes": ["A reward is the chance of using the last success. A fallback''s is among fewer stoppages, where the last is easier to catch, so it may be higher without being a better choice. Degraded means that the odds left sum to less than 1."], "log_objective": null}',1,'2026-12-25 11:29:53',NULL);
COMMIT;
