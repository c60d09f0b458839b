-- EGTS records that the platform has not confirmed yet.
CREATE TABLE outbox (
    id     INTEGER PRIMARY KEY, -- the order of sending
    upload INTEGER,             -- the tag of a crash profile or track; NULL for teledata
    record BLOB NOT NULL        -- as on the wire
) STRICT;

-- Finds emergency records without reading the teledata, which does not pay for it.
CREATE INDEX outbox_emergency ON outbox (id, upload) WHERE upload IS NOT NULL;
