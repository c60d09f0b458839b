-- Written by eracalld in the lab, while its call rang. The drive is generated.
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE crashes (
    id   INTEGER PRIMARY KEY,
    json TEXT NOT NULL
) STRICT;
INSERT INTO "crashes" VALUES(1,'{"id":1,"time":"2026-12-25T01:37:40.100476839Z","crash":null,"signalled":true,"profile":{"step_before":{"secs":0,"nanos":5000000},"before":[[3,3,96],[2,3,96],[2,3,97],[3,3,97],[1,3,96],[2,3,97],[2,2,97],[2,3,98],[1,3,95],[2,3,96],[2,3,97],[3,2,97],[2,3,97],[2,4,97],[2,2,98],[2,3,98],[1,3,98],[2,2,97],[2,3,97],[1,3,97],[1,2,97],[2,2,98],[1,2,98],[2,3,97],[3,3,98],[2,2,98],[2,4,98],[2,3,99],[2,2,99],[2,4,98],[2,4,99],[2,3,99],[1,4,99],[2,2,99],[2,3,99],[3,4,99],[2,2,99],[3,3,100],[3,2,99],[3,4,100]],"step_during":{"secs":0,"nanos":1000000},"during":[[0,4,99],[2,3,99],[2,3,99],[0,3,98],[1,4,97],[3,4,100],[4,2,100],[1,3,101],[2,3,100],[3,0,99],[2,4,99],[1,2,98],[2,1,99],[1,1,98],[3,2,97],[1,2,101],[1,1,97],[3,2,100],[1,2,101],[3,4,101]]},"track":{"start":"2026-12-25T01:37:39Z","step":{"secs":1,"nanos":0},"points":[{"time":"2026-12-25T01:37:39Z","latitude":55.769432167,"longitude":37.625872667,"altitude":150.0,"speed":15.557,"course":104.26,"magnetic_course":92.26,"error":17.1,"satellites":null,"hdop":null},{"time":"2026-12-25T01:37:40Z","latitude":55.769397167,"longitude":37.626113333,"altitude":150.0,"speed":15.557,"course":104.71,"magnetic_course":92.71,"error":17.1,"satellites":null,"hdop":null}]},"profile_confirmed":false,"track_confirmed":false}');
CREATE TABLE documents (
    kind TEXT PRIMARY KEY,
    json TEXT NOT NULL
) STRICT;
INSERT INTO "documents" VALUES('emergency','{"emergency":{"incident":{"activation":"automatic","time":"2026-12-25T01:37:40.072004962Z","location":{"position":{"time":"2026-12-25T01:37:40Z","latitude":55.769397167,"longitude":37.626113333,"altitude":150.0,"speed":15.557,"course":104.71,"magnetic_course":92.71,"error":17.1,"satellites":null,"hdop":null},"trusted":true,"heading":{"time":"2026-12-25T01:37:40Z","latitude":55.769397167,"longitude":37.626113333,"altitude":150.0,"speed":15.557,"course":104.71,"magnetic_course":92.71,"error":17.1,"satellites":null,"hdop":null},"recent":[{"time":"2026-12-25T01:37:37Z","latitude":55.769499,"longitude":37.625389833,"altitude":150.0,"speed":15.557,"course":103.37,"magnetic_course":91.37,"error":17.1,"satellites":null,"hdop":null},{"time":"2026-12-25T01:37:34Z","latitude":55.769591333,"longitude":37.624662333,"altitude":150.0,"speed":15.557,"course":102.03,"magnetic_course":90.03,"error":17.1,"satellites":null,"hdop":null}]},"passengers":2,"crashes":[],"signalled":true,"pushing":true,"first_is_settled":false,"last_identifier":0,"sent":{}},"stage":{"calling":"2026-12-25T01:37:40.209590359Z"}}}');
CREATE TABLE events (
    id     INTEGER PRIMARY KEY,
    time   TEXT,          -- RFC 3339, UTC; NULL if the time was not known
    kind   TEXT NOT NULL,
    detail TEXT NOT NULL
) STRICT;
INSERT INTO "events" VALUES(1,'2026-12-25T01:37:36.640Z','started','0.1.0');
INSERT INTO "events" VALUES(2,'2026-12-25T01:37:36.640Z','mode','era');
INSERT INTO "events" VALUES(3,'2026-12-25T01:37:36.675Z','warning','inband: the in-band modem has stand-in tables: no real answering point can decode its MSD');
INSERT INTO "events" VALUES(4,'2026-12-25T01:37:36.743Z','network','off');
INSERT INTO "events" VALUES(5,'2026-12-25T01:37:40.072Z','crash_signal','');
INSERT INTO "events" VALUES(6,'2026-12-25T01:37:40.072Z','mode','emergency_call');
INSERT INTO "events" VALUES(7,'2026-12-25T01:37:40.110Z','network','searching');
INSERT INTO "events" VALUES(8,'2026-12-25T01:37:40.250Z','network','registered');
INSERT INTO "events" VALUES(9,'2026-12-25T01:37:40.278Z','dialling','112, automatic eCall');
CREATE TABLE outbox (
    id     INTEGER PRIMARY KEY, -- the order of sending
    upload INTEGER,             -- the tag of a crash profile or track; NULL for teledata
    record BLOB NOT NULL        -- as on the wire
) STRICT;
CREATE TABLE parameters (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
) STRICT;
CREATE INDEX outbox_emergency ON outbox (id, upload) WHERE upload IS NOT NULL;
COMMIT;
