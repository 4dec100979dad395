"""Reads and writes users' files: encodings, TOML, tables, units and atomic writes."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.files._abridged import abridged
    from mcrsim.files._lock import is_locked, locked
    from mcrsim.files._numbers import NUMBER, has_decimal_comma, parse_number, whole_if_exact
    from mcrsim.files._plain import without_numpy
    from mcrsim.files._reading import (
        MAX_FILE_BYTES,
        UNDECODED,
        encoding_of,
        read_any_text,
        read_bytes,
        read_text,
        shipped_folder,
    )
    from mcrsim.files._section import (
        MOST_CHOICES,
        KeyPath,
        Named,
        PlacedError,
        Section,
        Several,
        Title,
        as_in_a_file,
        as_tuple,
        lower_keys,
        time_between,
    )
    from mcrsim.files._spelling import LONGEST_KEYWORD, Keyword, as_keyword, name_or_file
    from mcrsim.files._spreadsheet import SpreadsheetRow, as_heading, read_rows
    from mcrsim.files._suggestions import closest_name, suggest
    from mcrsim.files._toml import load_toml, set_dotted_key
    from mcrsim.files._toml_text import parse_toml
    from mcrsim.files._toml_writer import as_toml, toml_pairs
    from mcrsim.files._units import (
        HOUR,
        TIME_UNITS,
        Address,
        Seconds,
        format_time,
        parse_address,
        parse_time,
        parse_time_option,
        read_address,
        read_time,
    )
    from mcrsim.files._validation import PublicSection, dotted_key, place_and_cause
    from mcrsim.files._writing import (
        check_writable,
        has_content,
        whole_file,
        write_csv,
        write_under_free_name,
    )
else:
    __getattr__ = on_first_use(__name__)
