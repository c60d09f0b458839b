-- The event log. The oldest entries make room for new ones.
CREATE TABLE events (
    id     INTEGER PRIMARY KEY,
    time   TEXT,          -- RFC 3339, UTC; NULL if the time was not known
    kind   TEXT NOT NULL,
    detail TEXT NOT NULL
) STRICT;

-- What the platform or eracallctl has set, as it would be typed.
CREATE TABLE parameters (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
) STRICT;

-- State that is saved whole: `Document` in the unit's ports.
CREATE TABLE documents (
    kind TEXT PRIMARY KEY,
    json TEXT NOT NULL
) STRICT;

-- `CrashRecord` in the unit's ports.
CREATE TABLE crashes (
    id   INTEGER PRIMARY KEY,
    json TEXT NOT NULL
) STRICT;
