-- Written by eracalld in the lab, in mid-call. The drive and the crash are generated.
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE events (
    id     INTEGER PRIMARY KEY,
    time   TEXT,          -- RFC 3339, UTC; NULL if the time was not known
    kind   TEXT NOT NULL,
    detail TEXT NOT NULL
) STRICT;
INSERT INTO events VALUES(1,'2026-12-21T06:59:26.233Z','started','0.1.0');
INSERT INTO events VALUES(2,'2026-12-21T06:59:26.233Z','mode','era');
INSERT INTO events VALUES(3,'2026-12-21T06:59:26.241Z','warning','inband: the in-band modem has stand-in tables: no real answering point can decode its MSD');
INSERT INTO events VALUES(4,'2026-12-21T06:59:26.242Z','warning','prompts: tones replace 16 of the 16 prompts; the first is /usr/share/eracall/prompts/ru/dialling.wav: No such file or directory (os error 2)');
INSERT INTO events VALUES(5,'2026-12-21T06:59:26.243Z','network','searching');
INSERT INTO events VALUES(6,'2026-12-21T06:59:26.300Z','platform','online at 127.0.0.1:42247');
INSERT INTO events VALUES(7,'2026-12-21T06:59:26.420Z','network','registered');
INSERT INTO events VALUES(8,'2026-12-21T06:59:26.078Z','command','SET_AUTH_CODE by TCP');
INSERT INTO events VALUES(9,'2026-12-21T06:59:26.188Z','parameter','ECALL_TEST_NUMBER = +99900000001, locally');
INSERT INTO events VALUES(10,'2026-12-21T06:59:26.254Z','mounting','what was learnt is forgotten');
INSERT INTO events VALUES(11,'2026-12-21T06:59:26.268Z','platform','offline from 127.0.0.1:42247: closed by the platform');
INSERT INTO events VALUES(12,'2026-12-21T06:59:26.274Z','ignition','off');
INSERT INTO events VALUES(13,'2026-12-21T06:59:26.282Z','ignition','on');
INSERT INTO events VALUES(14,'2026-12-21T06:59:26.575Z','crash','by delta_v: ASI15 0.72, velocity change 15.2 km/h, struck front');
INSERT INTO events VALUES(15,'2026-12-21T06:59:26.575Z','mode','emergency_call');
INSERT INTO events VALUES(16,'2026-12-21T06:59:26.590Z','dialling','112, automatic eCall');
INSERT INTO events VALUES(17,'2026-12-21T06:59:26.651Z','crash_signal','');
INSERT INTO events VALUES(18,'2026-12-21T06:59:26.890Z','crash_update','by delta_v, asi15: ASI15 2.33, velocity change 62.0 km/h, struck front');
INSERT INTO events VALUES(19,'2026-12-21T06:59:27.271Z','connected','answered');
INSERT INTO events VALUES(20,'2026-12-21T06:59:32.414Z','msd_failed','no request for the MSD within ECALL_SEND_MSG_PERIOD');
INSERT INTO events VALUES(21,'2026-12-21T06:59:32.414Z','msd_queued','to go by SMS');
INSERT INTO events VALUES(22,'2026-12-21T06:59:32.455Z','msd_failed','SMS: No network (Message.NoNetwork)');
CREATE TABLE parameters (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
) STRICT;
INSERT INTO parameters VALUES('ECALL_TEST_NUMBER','+99900000001');
CREATE TABLE documents (
    kind TEXT PRIMARY KEY,
    json TEXT NOT NULL
) STRICT;
INSERT INTO documents VALUES('mounting','{"mounting":{"source":"learnt","up":null,"forward":null}}');
INSERT INTO documents VALUES('location','{"location":{"position":{"time":"2026-12-21T06:59:26Z","latitude":55.769499,"longitude":37.625389833,"altitude":150.0,"speed":15.557,"course":103.37,"magnetic_course":91.37,"error":17.1,"satellites":null,"hdop":null},"trusted":true,"heading":{"time":"2026-12-21T06:59:26Z","latitude":55.769499,"longitude":37.625389833,"altitude":150.0,"speed":15.557,"course":103.37,"magnetic_course":91.37,"error":17.1,"satellites":null,"hdop":null},"recent":[{"time":"2026-12-21T06:59:23Z","latitude":55.769591333,"longitude":37.624662333,"altitude":150.0,"speed":15.557,"course":102.03,"magnetic_course":90.03,"error":17.1,"satellites":null,"hdop":null},{"time":"2026-12-21T06:59:20Z","latitude":55.769674,"longitude":37.623931333,"altitude":150.0,"speed":15.557,"course":100.7,"magnetic_course":88.7,"error":17.1,"satellites":null,"hdop":null}]}}');
INSERT INTO documents VALUES('terminal','{"terminal":{"version":1,"handled_sms":[],"wrong_codes":0,"odometer_m":450,"commanded":{"code":{"salt":14444110083988629063,"digest":[31,84,183,177,198,152,78,86,212,88,34,15,78,171,57,218,83,170,193,251,40,168,111,173,211,177,46,137,178,35,223,86],"replaces":null},"added":{},"outputs":0}}}');
INSERT INTO documents VALUES('latches','{"latches":{"sos":false,"airbag":true}}');
INSERT INTO documents VALUES('emergency','{"emergency":{"incident":{"activation":"automatic","time":"2026-12-21T06:59:26.575021168Z","location":{"position":{"time":"2026-12-21T06:59:26Z","latitude":55.769499,"longitude":37.625389833,"altitude":150.0,"speed":15.557,"course":103.37,"magnetic_course":91.37,"error":17.1,"satellites":null,"hdop":null},"trusted":true,"heading":{"time":"2026-12-21T06:59:26Z","latitude":55.769499,"longitude":37.625389833,"altitude":150.0,"speed":15.557,"course":103.37,"magnetic_course":91.37,"error":17.1,"satellites":null,"hdop":null},"recent":[{"time":"2026-12-21T06:59:23Z","latitude":55.769591333,"longitude":37.624662333,"altitude":150.0,"speed":15.557,"course":102.03,"magnetic_course":90.03,"error":17.1,"satellites":null,"hdop":null},{"time":"2026-12-21T06:59:20Z","latitude":55.769674,"longitude":37.623931333,"altitude":150.0,"speed":15.557,"course":100.7,"magnetic_course":88.7,"error":17.1,"satellites":null,"hdop":null}]},"crashes":[{"criteria":["delta_v","asi15"],"asi15":2.334897,"delta_v_kmh":62.025215,"sides":["front"],"impacts":1,"saturated":false}],"signalled":true,"pushing":false,"first_is_settled":true,"last_identifier":1,"sent":{"1":[2,48,88,6,128,230,10,48,165,20,1,66,139,0,0,0,0,20,11,89,70,114,116,95,188,20,164,64,150,152,89,116,6,243,64,111,48,24,8,32,16,67,135,76,65,103,192,15,200,0]}},"stage":{"calling":"2026-12-21T06:59:27.416481291Z"}}}');
INSERT INTO documents VALUES('msd_queue','{"msd_queue":[{"msd":[2,48,88,6,128,230,10,48,165,20,1,66,139,0,0,0,0,20,11,89,70,114,116,95,188,20,164,64,150,152,89,116,6,243,64,111,48,24,8,32,16,67,135,76,65,103,192,15,200,0],"failures":1}]}');
CREATE TABLE crashes (
    id   INTEGER PRIMARY KEY,
    json TEXT NOT NULL
) STRICT;
INSERT INTO crashes VALUES(1,'{"id":1,"time":"2026-12-21T06:59:26.545725469Z","crash":{"criteria":["delta_v","asi15"],"asi15":2.334897,"delta_v_kmh":62.025215,"sides":["front"],"impacts":1,"saturated":false},"signalled":true,"profile":{"step_before":{"secs":0,"nanos":100000000},"before":[[0,0,98],[0,0,98]],"step_during":{"secs":0,"nanos":5000000},"during":[[-351,1,99],[-927,0,97]]},"track":{"start":"2026-12-21T06:59:25Z","step":{"secs":1,"nanos":0},"points":[{"time":"2026-12-21T06:59:25Z","latitude":55.769530833,"longitude":37.625147833,"altitude":150.0,"speed":15.557,"course":102.92,"magnetic_course":90.92,"error":17.1,"satellites":null,"hdop":null},{"time":"2026-12-21T06:59:26Z","latitude":55.769499,"longitude":37.625389833,"altitude":150.0,"speed":15.557,"course":103.37,"magnetic_course":91.37,"error":17.1,"satellites":null,"hdop":null}]},"profile_confirmed":false,"track_confirmed":false}');
CREATE TABLE outbox (
    id     INTEGER PRIMARY KEY, -- the order of sending
    upload INTEGER,             -- the tag of a crash profile or track; NULL for teledata
    record BLOB NOT NULL        -- as on the wire
) STRICT;
INSERT INTO outbox VALUES(2,NULL,X'230000008002021018004e93eb1f1e1ca29e83fc823593300267040000001c9600001405000200000004');
INSERT INTO outbox VALUES(3,NULL,X'230000008002021018004e93eb1f1e1ca29e83fc82359330026704000000049600001405000200000004');
INSERT INTO outbox VALUES(4,NULL,X'230000008002021018004e93eb1f1e1ca29e83fc82359330026704000000049600001405000200000004');
INSERT INTO outbox VALUES(5,NULL,X'230000008002021018004e93eb1f1e1ca29e83fc823593300267040000000f9600001405000300000004');
INSERT INTO outbox VALUES(6,NULL,X'230000008002021018004f93eb1fff15a29e0913833593300268040000001d9600001405000300000004');
CREATE INDEX outbox_emergency ON outbox (id, upload) WHERE upload IS NOT NULL;
COMMIT;
