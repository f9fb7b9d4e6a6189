"""Which of a file's tables are read, where it has several with different columns."""

from stream_lf.errors import InputError
from stream_lf.files.columns.shapes import lengthen
from stream_lf.files.columns.time_columns import choose_time
from stream_lf.files.common import words
from stream_lf.files.common.table import NoTableError, Report, Table, listed
from stream_lf.files.options import ReadOptions

_LEAST_SHARE = 0.1


def choose_tables(tables: list[Table], options: ReadOptions, report: Report) -> list[Table]:
    """Longest first. A far shorter table is a summary or a legend, unless it is asked for."""
    if len(tables) < 2:
        return tables
    tables = sorted(tables, key=len, reverse=True)
    timed = [table for table in tables if has_times(table)] or tables[:1]
    wanted = (*options.values, *options.sums)
    asked = [[table for table in timed if table.matching(name)] for name in wanted]
    chosen = {
        id(table)
        for group in list(filter(None, asked)) or [timed]
        for table in group
        if len(table) >= _LEAST_SHARE * len(group[0])
    }
    kept = [table for table in timed if id(table) in chosen]
    ours = {
        name for name in kept[0].cells.columns if words.LOAD.within(name) or words.VALUE.names(name)
    }
    for table in tables:
        if id(table) not in chosen and (table.row_word != "record" or has_times(table)):
            line = f"another table is passed over: {len(table):,} rows from {table.place(0)} on, "
            line += f"with the columns {listed(table.cells.columns, 6)}"
            # With a column of the same name, these may be the series' latest readings.
            if table.lines[0] > kept[0].lines[0] and ours & set(table.cells.columns):
                report.warn(line)
            else:
                report.note(line)
    return kept


def has_times(table: Table) -> bool:
    try:
        return len(table) > 1 and bool(choose_time(lengthen(table, Report()), None))
    except NoTableError:
        return False
    except InputError:
        return True
