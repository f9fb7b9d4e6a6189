-- docs/postgres.md describes these. Names are compared by their bytes, which is exact and quick.

CREATE TABLE IF NOT EXISTS forecasts (
    series text COLLATE "C" NOT NULL,
    issued timestamptz NOT NULL,
    timestamp timestamptz NOT NULL,
    horizon integer NOT NULL,
    forecast double precision,
    lower double precision,
    upper double precision,
    model text,
    flags text,
    quantiles jsonb,
    PRIMARY KEY (series, issued, horizon)
);

CREATE TABLE IF NOT EXISTS actuals (
    series text COLLATE "C" NOT NULL,
    timestamp timestamptz NOT NULL,
    value double precision NOT NULL,
    PRIMARY KEY (series, timestamp)
);

CREATE TABLE IF NOT EXISTS summaries (
    series text COLLATE "C" NOT NULL,
    issued timestamptz NOT NULL,
    total double precision,
    total_lower double precision,
    total_upper double precision,
    peak double precision,
    peak_lower double precision,
    peak_upper double precision,
    peak_time timestamptz,
    trough double precision,
    trough_lower double precision,
    trough_upper double precision,
    trough_time timestamptz,
    chance double precision,
    limit_time timestamptz,
    upper_limit double precision,
    lower_limit double precision,
    PRIMARY KEY (series, issued)
);

CREATE TABLE IF NOT EXISTS alerts (
    series text COLLATE "C" NOT NULL,
    issued timestamptz NOT NULL,
    kind text NOT NULL,
    state text NOT NULL,
    value double precision,
    chance double precision,
    upper_limit double precision,
    lower_limit double precision,
    limit_time timestamptz,
    peak double precision,
    trough double precision,
    unit text,
    PRIMARY KEY (series, issued, kind)
);

CREATE TABLE IF NOT EXISTS series (
    series text COLLATE "C" PRIMARY KEY,
    unit text,
    wall_clock boolean NOT NULL,
    published timestamptz NOT NULL,
    issued timestamptz NOT NULL,
    next_timestamp timestamptz NOT NULL,
    curve_issued timestamptz
) WITH (fillfactor = 50);

CREATE TABLE IF NOT EXISTS sink_offsets (
    topic text NOT NULL,
    partition integer NOT NULL,
    last_offset bigint NOT NULL,
    last_sent bigint NOT NULL,
    PRIMARY KEY (topic, partition)
);

-- A message may have its first horizon alone. The rest then comes from the last one that had all.
CREATE OR REPLACE VIEW latest_forecasts AS
SELECT f.series, f.issued, f.timestamp, f.horizon, f.forecast, f.lower, f.upper, f.model, f.flags,
    f.quantiles, s.unit
FROM series s
JOIN forecasts f ON f.series = s.series AND f.issued IN (s.issued, s.curve_issued)
WHERE f.issued = s.issued OR f.timestamp > s.next_timestamp;
