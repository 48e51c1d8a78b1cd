-- A store of format 1, from a campaign of made-up solvers with one run still pending.
-- Every later release must read it, so never edit it.
PRAGMA application_id = 1297043540;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE campaign (name TEXT NOT NULL, budget TEXT NOT NULL, config TEXT NOT NULL);
INSERT INTO "campaign" VALUES('c','{"evaluations":20}','{"name": null, "instances": [{"problem": {"type": "digits", "offset": 0}, "label": "d0"}], "solvers": [{"type": "fixed", "label": null, "grid": {}, "tune": {}}, {"type": "smooth", "label": null, "grid": {}, "tune": {}}, {"type": "faulty", "label": null, "grid": {}, "tune": {}, "fault": "raise"}], "seeds": 2, "budget": {"evaluations": 20, "seconds": null}, "memory_mb": null, "hang_seconds": 60, "prepare_seconds": 300, "tuning": {"trials": 40, "held_out": 0.3333333333333333, "seed": 0}}');
CREATE TABLE configs (key TEXT PRIMARY KEY, config TEXT NOT NULL);
INSERT INTO "configs" VALUES('d65b56ac3c434aa122c42d4dad2d28bb','{"problem": {"type": "digits", "offset": 0}, "files": {}}');
INSERT INTO "configs" VALUES('2b956481c4523e29d32b7f7251c08f10','{"type": "fixed"}');
INSERT INTO "configs" VALUES('51463a9de61d953574b2848c8f312f66','{"instance": "d65b56ac3c434aa122c42d4dad2d28bb", "solver": "2b956481c4523e29d32b7f7251c08f10", "budget": {"evaluations": 20, "seconds": null}}');
INSERT INTO "configs" VALUES('8d1c613979248b81d8d1b9c160f6f7e6','{"type": "smooth"}');
INSERT INTO "configs" VALUES('918fa62c009801273531cadeb1f0305a','{"instance": "d65b56ac3c434aa122c42d4dad2d28bb", "solver": "8d1c613979248b81d8d1b9c160f6f7e6", "budget": {"evaluations": 20, "seconds": null}}');
INSERT INTO "configs" VALUES('90915cbd79ea2f1d779fd8810544802a','{"type": "faulty", "fault": "raise"}');
INSERT INTO "configs" VALUES('fc665fdcb573cc15b88828886accdeb8','{"instance": "d65b56ac3c434aa122c42d4dad2d28bb", "solver": "90915cbd79ea2f1d779fd8810544802a", "budget": {"evaluations": 20, "seconds": null}}');
CREATE TABLE environments (id INTEGER PRIMARY KEY, facts TEXT NOT NULL UNIQUE);
INSERT INTO "environments" VALUES(1,'{"maintopt": "0.1.0", "python": "3.11.7", "numpy": "2.4.6", "scipy": "1.17.1", "numba": "0.68.1", "deap": "1.4.4", "pgmpy": "1.1.2", "pydantic": "2.14.4", "system": "Linux", "host": "made-up", "processor": "made-up", "cores": "2", "git commit": "none"}');
CREATE TABLE pairs (
    position INTEGER PRIMARY KEY, instance TEXT NOT NULL, problem TEXT NOT NULL,
    size INTEGER NOT NULL, sense TEXT NOT NULL, solver TEXT NOT NULL, repeats INTEGER NOT NULL,
    key TEXT NOT NULL, instance_key TEXT NOT NULL, solver_key TEXT NOT NULL
);
INSERT INTO "pairs" VALUES(1,'d0','digits',4,'max','fixed',1,'51463a9de61d953574b2848c8f312f66','d65b56ac3c434aa122c42d4dad2d28bb','2b956481c4523e29d32b7f7251c08f10');
INSERT INTO "pairs" VALUES(2,'d0','digits',4,'max','smooth',1,'918fa62c009801273531cadeb1f0305a','d65b56ac3c434aa122c42d4dad2d28bb','8d1c613979248b81d8d1b9c160f6f7e6');
INSERT INTO "pairs" VALUES(3,'d0','digits',4,'max','faulty',2,'fc665fdcb573cc15b88828886accdeb8','d65b56ac3c434aa122c42d4dad2d28bb','90915cbd79ea2f1d779fd8810544802a');
CREATE TABLE runs (
    key TEXT NOT NULL, seed INTEGER NOT NULL, rng_seed INTEGER NOT NULL, status TEXT NOT NULL,
    message TEXT NOT NULL, objective REAL, bound REAL, evaluations INTEGER NOT NULL,
    seconds REAL NOT NULL, plan TEXT, trace TEXT NOT NULL, details TEXT NOT NULL,
    environment INTEGER, ended TEXT NOT NULL, PRIMARY KEY (key, seed)
);
INSERT INTO "runs" VALUES('918fa62c009801273531cadeb1f0305a',0,7218584222336,'skipped','it needs a problem that offers Continuous',NULL,NULL,0,0.0,NULL,'[]','{}',NULL,'2026-12-20 01:16:23');
INSERT INTO "runs" VALUES('51463a9de61d953574b2848c8f312f66',0,2224229469799671,'feasible','',1234.0,NULL,1,4.97771000027569243684e-04,'{"digits": [1, 2, 3, 4]}','[[1, 0.00043725099976654747, 1234.0]]','{"usage": {}, "work": {}, "solver": "fixed", "notes": []}',1,'2026-12-20 01:16:24');
INSERT INTO "runs" VALUES('fc665fdcb573cc15b88828886accdeb8',0,2918617599162621,'error','ValueError: boom (toys.py, line 106)',4321.0,NULL,2,2.70982999609259422868e-04,'{"digits": [4, 3, 2, 1]}','[[1, 0.00010635799981173477, 1111.0], [2, 0.00016710799991415115, 4321.0]]','{"usage": {}, "work": {}, "solver": null, "notes": []}',1,'2026-12-20 01:16:24');
COMMIT;
