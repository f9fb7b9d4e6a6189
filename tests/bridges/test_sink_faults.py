"""No row is lost or written twice. A trigger counts the writes, which the keys alone would hide."""

import pytest
from kafka import TopicPartition

from tests.bridges.forecasts import forecast
from tests.bridges.servers import query
from tests.bridges.site import count, each_client, reach, stop
from tests.consumers.processes import until

pytestmark = pytest.mark.services

AUDIT = """
    CREATE TABLE writes (LIKE forecasts);
    CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN INSERT INTO writes SELECT NEW.*; RETURN NULL; END';
    CREATE TRIGGER noted AFTER INSERT ON forecasts FOR EACH ROW EXECUTE FUNCTION note();
"""


def audited(site, database):
    sink = site.sink(database)
    sink.says("waiting for the topic")
    query(database, AUDIT)
    return sink


def hours(first, last):
    return [forecast(hour=hour, horizons=2) for hour in range(first, last)]


def test_kills_and_a_database_crash(site, postgres, database):
    stop(audited(site, database))
    site.publish(hours(0, 300))
    inside = site.sink(database, fault=("sink.database:_copy", "after", 1, "kill"))
    assert inside.wait() == -9
    assert count(database) == count(database, "sink_offsets") == 0
    after = site.sink(database, fault=("sink.database:Database.store", "after", 1, "kill"))
    assert after.wait() == -9
    assert 0 < count(database) < 600

    sink = site.sink(database)
    reach(database, 600)
    postgres.crash()
    try:
        site.publish(hours(300, 400))
        sink.says("PostgreSQL at .*trying again")
    finally:
        postgres.start()
    reach(database, 800)
    stop(sink)
    assert count(database) == count(database, "writes") == 800


def test_several_sinks_write_each_row_once(site, database):
    sinks = [audited(site, database), site.sink(database), site.sink(database)]
    for sink in sinks:
        sink.says("waiting for the topic")
    sent = 0

    def two_stand_by():
        nonlocal sent
        site.publish(hours(sent, sent := sent + 5))
        return sum("another sink stores the same topic" in sink.log for sink in sinks) >= 2

    until(two_stand_by, "two sinks to be overtaken")
    sinks.sort(key=lambda sink: "another sink" in sink.log)
    sinks[0].kill()
    site.publish(hours(sent, sent + 5))
    reach(database, 2 * sent + 10)
    assert count(database) == count(database, "writes") == 2 * sent + 10


@each_client
def test_a_log_that_was_replaced_is_read_from_its_start(site, database):
    site.publish(hours(0, 10))
    sink = site.sink(database)
    reach(database, 20)
    # As if the marks were of an earlier topic of this name: a shorter one, then a longer one.
    for offset in (4, 50):
        stop(sink)
        query(database, "TRUNCATE forecasts")
        query(database, "UPDATE sink_offsets SET last_offset = %s, last_sent = 1", offset)
        sink = site.sink(database)
        sink.says("is not the log that was being stored")
        reach(database, 20)


def test_records_that_left_the_log_are_reported_and_new_partitions_found(site, database):
    site.publish(hours(0, 2))
    sink = site.sink(database)
    reach(database, 4)
    stop(sink)
    site.publish(hours(2, 10))
    site.admin.delete_records({TopicPartition(site.output, 0): 6})
    site.sink(database).says("offsets 2 to 5 left the log before they were stored")
    reach(database, 12)
    site.admin.create_partitions({site.output: 4})

    def in_a_new_partition():
        site.send_raw([(bytes([key]), b"{}") for key in range(20)], site.output)
        return count(database, "sink_offsets") == 4

    until(in_a_new_partition, "the new partitions to be read")
