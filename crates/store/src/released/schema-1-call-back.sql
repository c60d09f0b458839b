-- Written by eracalld in the lab, after two crashes with neither 112, SMS nor the platform in reach.
-- The drive and the crashes are generated.
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE crashes (
    id   INTEGER PRIMARY KEY,
    json TEXT NOT NULL
) STRICT;
INSERT INTO "crashes" VALUES(1,'{"id":1,"time":"2026-12-25T01:38:11.409839694Z","crash":{"criteria":["delta_v","asi15"],"asi15":2.3348968,"delta_v_kmh":62.025215,"sides":["front"],"impacts":1,"saturated":false},"signalled":false,"profile":{"step_before":{"secs":0,"nanos":5000000},"before":[[-1,1,99],[-1,0,98],[0,0,99],[0,-1,98],[1,1,98],[0,-1,99],[-1,0,98],[-1,-1,97],[0,0,99],[0,-1,98],[0,0,98],[0,0,99],[0,0,98],[0,0,97],[0,0,100],[-1,0,99],[0,-1,98],[-1,0,98],[-1,0,98],[0,0,98],[1,1,98],[0,-1,99],[0,-1,98],[1,0,98],[1,1,98],[-1,0,98],[0,-1,98],[0,0,98],[0,0,97],[0,0,98],[-1,1,97],[0,-1,97],[0,0,99],[0,1,98],[-1,0,98],[1,1,99],[1,1,97],[1,-1,98],[-1,-1,99],[1,0,99]],"step_during":{"secs":0,"nanos":1000000},"during":[[-118,1,99],[-235,2,99],[-352,1,98],[-467,1,99],[-584,0,99],[-700,1,98],[-816,0,96],[-929,-2,98],[-1040,2,97],[-1148,1,98],[-1259,-1,98],[-1367,-1,96],[-1473,1,101],[-1574,1,97],[-1675,-3,96],[-1776,0,98],[-1872,3,98],[-1963,1,98],[-2057,1,97],[-2143,2,98]]},"track":{"start":"2026-12-25T01:38:10Z","step":{"secs":1,"nanos":0},"points":[{"time":"2026-12-25T01:38:10Z","latitude":55.769466167,"longitude":37.6256315,"altitude":150.0,"speed":15.557,"course":103.81,"magnetic_course":91.81,"error":17.1,"satellites":null,"hdop":null},{"time":"2026-12-25T01:38:11Z","latitude":55.769432167,"longitude":37.625872667,"altitude":150.0,"speed":15.557,"course":104.26,"magnetic_course":92.26,"error":17.1,"satellites":null,"hdop":null}]},"profile_confirmed":false,"track_confirmed":false}');
INSERT INTO "crashes" VALUES(2,'{"id":2,"time":"2026-12-25T01:38:24.132117768Z","crash":{"criteria":["delta_v"],"asi15":1.4649668,"delta_v_kmh":28.016338,"sides":["left"],"impacts":1,"saturated":false},"signalled":false,"profile":{"step_before":{"secs":0,"nanos":5000000},"before":[[-1,1,98],[0,0,98],[0,0,99],[0,0,97],[1,0,99],[0,0,98],[-1,-1,98],[0,-1,97],[0,1,98],[0,-1,98],[0,0,98],[0,0,99],[0,0,97],[0,0,99],[0,0,99],[0,-1,99],[0,0,97],[-1,0,98],[0,0,97],[0,1,98],[0,0,99],[0,-1,98],[1,0,98],[1,1,98],[0,0,97],[0,0,99],[0,-1,98],[0,0,98],[0,0,98],[0,0,97],[-1,0,97],[1,-1,97],[0,0,98],[0,1,98],[0,0,99],[0,0,98],[1,0,97],[0,-1,99],[0,-1,99],[0,-35,99]],"step_during":{"secs":0,"nanos":1000000},"during":[[0,-178,98],[2,-238,99],[1,-298,99],[0,-356,98],[-2,-415,96],[-2,-474,98],[0,-527,97],[2,-584,98],[0,-641,98],[-1,-695,96],[-1,-745,101],[1,-797,97],[1,-851,96],[-1,-897,98],[-1,-943,98],[2,-991,98],[-1,-1036,97],[2,-1078,98],[-3,-1122,98],[-1,-1161,100]]},"track":{"start":"2026-12-25T01:38:23Z","step":{"secs":1,"nanos":0},"points":[{"time":"2026-12-25T01:38:23Z","latitude":55.768943333,"longitude":37.628725167,"altitude":150.0,"speed":15.557,"course":109.61,"magnetic_course":97.61,"error":17.1,"satellites":null,"hdop":null},{"time":"2026-12-25T01:38:24Z","latitude":55.768896,"longitude":37.628959,"altitude":150.0,"speed":15.557,"course":110.05,"magnetic_course":98.05,"error":17.1,"satellites":null,"hdop":null}]},"profile_confirmed":false,"track_confirmed":false}');
CREATE TABLE documents (
    kind TEXT PRIMARY KEY,
    json TEXT NOT NULL
) STRICT;
INSERT INTO "documents" VALUES('terminal','{"terminal":{"version":1,"handled_sms":[],"wrong_codes":0,"odometer_m":653,"commanded":{"code":null,"added":{},"outputs":0},"firmware":{"verdicts":[],"history":{"good_slot":null,"known_faults":null,"update":null}}}}');
INSERT INTO "documents" VALUES('emergency','{"emergency":{"incident":{"activation":"automatic","time":"2026-12-25T01:38:24.18736555Z","location":{"position":{"time":"2026-12-25T01:38:24Z","latitude":55.768896,"longitude":37.628959,"altitude":150.0,"speed":15.557,"course":110.05,"magnetic_course":98.05,"error":17.1,"satellites":null,"hdop":null},"trusted":true,"heading":{"time":"2026-12-25T01:38:24Z","latitude":55.768896,"longitude":37.628959,"altitude":150.0,"speed":15.557,"course":110.05,"magnetic_course":98.05,"error":17.1,"satellites":null,"hdop":null},"recent":[{"time":"2026-12-25T01:38:21Z","latitude":55.769035167,"longitude":37.628255667,"altitude":150.0,"speed":15.557,"course":108.72,"magnetic_course":96.72,"error":17.1,"satellites":null,"hdop":null},{"time":"2026-12-25T01:38:18Z","latitude":55.769165333,"longitude":37.627546667,"altitude":150.0,"speed":15.557,"course":107.38,"magnetic_course":95.38,"error":17.1,"satellites":null,"hdop":null}]},"passengers":null,"crashes":[{"criteria":["delta_v"],"asi15":1.4649668,"delta_v_kmh":28.016338,"sides":["left"],"impacts":1,"saturated":false}],"signalled":false,"pushing":false,"first_is_settled":true,"last_identifier":1,"sent":{"1":[2,48,88,6,129,230,138,8,16,9,36,7,194,28,97,68,12,36,11,89,110,72,132,95,187,208,212,64,152,41,225,140,10,243,192,175,48,24,8,32,16,67,132,148,65,103,192,15,196,64]}},"stage":{"awaiting_call_back":{"elapsed":{"secs":0,"nanos":0},"wall":"2026-12-25T01:38:24.880471147Z"}}}}');
INSERT INTO "documents" VALUES('msd_queue','{"msd_queue":[{"msd":[2,48,88,6,129,230,138,8,16,9,36,7,194,28,97,68,12,36,11,89,110,72,28,95,188,13,36,64,150,206,177,116,8,243,64,111,48,24,8,32,16,67,135,76,65,103,192,15,200,0],"failures":1},{"msd":[2,48,88,6,129,230,138,8,16,9,36,7,194,28,97,68,12,36,11,89,110,72,132,95,187,208,212,64,152,41,225,140,10,243,192,175,48,24,8,32,16,67,132,148,65,103,192,15,196,64],"failures":1}]}');
CREATE TABLE events (
    id     INTEGER PRIMARY KEY,
    time   TEXT,          -- RFC 3339, UTC; NULL if the time was not known
    kind   TEXT NOT NULL,
    detail TEXT NOT NULL
) STRICT;
INSERT INTO "events" VALUES(1,'2026-12-25T01:38:08.693Z','started','0.1.0');
INSERT INTO "events" VALUES(2,'2026-12-25T01:38:08.693Z','mode','era');
INSERT INTO "events" VALUES(3,'2026-12-25T01:38:08.734Z','warning','inband: the in-band modem has stand-in tables: no real answering point can decode its MSD');
INSERT INTO "events" VALUES(4,'2026-12-25T01:38:08.784Z','network','searching');
INSERT INTO "events" VALUES(5,'2026-12-25T01:38:08.806Z','platform','online at 127.0.0.1:46613');
INSERT INTO "events" VALUES(6,'2026-12-25T01:38:08.883Z','network','registered');
INSERT INTO "events" VALUES(7,'2026-12-25T01:38:09.129Z','parameter','ECALL_TEST_NUMBER = +99900000001, locally');
INSERT INTO "events" VALUES(8,'2026-12-25T01:38:09.144Z','platform','offline from 127.0.0.1:46613: closed by the platform');
INSERT INTO "events" VALUES(9,'2026-12-25T01:38:11.421Z','crash','by delta_v: ASI15 0.72, velocity change 15.2 km/h, struck front');
INSERT INTO "events" VALUES(10,'2026-12-25T01:38:11.421Z','mode','emergency_call');
INSERT INTO "events" VALUES(11,'2026-12-25T01:38:11.469Z','dialling','112, automatic eCall');
INSERT INTO "events" VALUES(12,'2026-12-25T01:38:11.753Z','crash_update','by delta_v, asi15: ASI15 2.33, velocity change 62.0 km/h, struck front');
INSERT INTO "events" VALUES(13,'2026-12-25T01:38:11.854Z','attempt_failed','busy (attempt 1 of 1)');
INSERT INTO "events" VALUES(14,'2026-12-25T01:38:11.854Z','msd_queued','to go by SMS');
INSERT INTO "events" VALUES(15,'2026-12-25T01:38:11.854Z','msd','0230580681e68a0810092407c21c61440c240b596e481c5fbc0d244096ceb17408f3406f301808201043874c4167c00fc800');
INSERT INTO "events" VALUES(16,'2026-12-25T01:38:11.854Z','call_over','impossible');
INSERT INTO "events" VALUES(17,'2026-12-25T01:38:11.854Z','mode','era');
INSERT INTO "events" VALUES(18,'2026-12-25T01:38:11.900Z','msd_failed','SMS: No network (Message.NoNetwork)');
INSERT INTO "events" VALUES(19,'2026-12-25T01:38:24.187Z','crash','by delta_v: ASI15 1.46, velocity change 25.0 km/h, struck left');
INSERT INTO "events" VALUES(20,'2026-12-25T01:38:24.187Z','mode','emergency_call');
INSERT INTO "events" VALUES(21,'2026-12-25T01:38:24.244Z','dialling','112, automatic eCall');
INSERT INTO "events" VALUES(22,'2026-12-25T01:38:24.487Z','crash_update','by delta_v: ASI15 1.46, velocity change 28.0 km/h, struck left');
INSERT INTO "events" VALUES(23,'2026-12-25T01:38:24.613Z','attempt_failed','busy (attempt 1 of 1)');
INSERT INTO "events" VALUES(24,'2026-12-25T01:38:24.613Z','msd_queued','to go by SMS');
INSERT INTO "events" VALUES(25,'2026-12-25T01:38:24.613Z','msd','0230580681e68a0810092407c21c61440c240b596e48845fbbd0d4409829e18c0af3c0af30180820104384944167c00fc440');
INSERT INTO "events" VALUES(26,'2026-12-25T01:38:24.613Z','call_over','impossible');
INSERT INTO "events" VALUES(27,'2026-12-25T01:38:24.613Z','mode','era');
INSERT INTO "events" VALUES(28,'2026-12-25T01:38:24.692Z','msd_failed','SMS: No network (Message.NoNetwork)');
CREATE TABLE outbox (
    id     INTEGER PRIMARY KEY, -- the order of sending
    upload INTEGER,             -- the tag of a crash profile or track; NULL for teledata
    record BLOB NOT NULL        -- as on the wire
) STRICT;
INSERT INTO "outbox" VALUES(2,NULL,X'23000000800202101800038EF01FA90FA29E8329833593300268040000000F9600001405000300000004');
INSERT INTO "outbox" VALUES(3,NULL,X'23000000800202101800038EF01FA90FA29E832983359330026804000000239600001405000400000004');
INSERT INTO "outbox" VALUES(4,NULL,X'23000000800202101800048EF01F2209A29EF23F833593300269040000001D9600001405000400000004');
INSERT INTO "outbox" VALUES(5,NULL,X'230000008002021018000E8EF01F34BDA19E871D84359330026D060000001D9600001405000400000004');
INSERT INTO "outbox" VALUES(6,NULL,X'23000000800202101800108EF01FB6ABA19E2E4984359330026E060000000F9600001405000300000004');
INSERT INTO "outbox" VALUES(7,NULL,X'23000000800202101800108EF01FB6ABA19E2E4984359330026E06000000239600001405000400000004');
CREATE TABLE parameters (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
) STRICT;
INSERT INTO "parameters" VALUES('ECALL_TEST_NUMBER','+99900000001');
CREATE INDEX outbox_emergency ON outbox (id, upload) WHERE upload IS NOT NULL;
COMMIT;
