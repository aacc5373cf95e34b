"""Open the workbook on standard input within the bytes of memory that the argument allows.

calamine holds a sheet as a full rectangle, so one far cell can cost gigabytes, and it ends the
process when they are not there. So this script tries first, in a process of its own.
"""

import io
import sys
from contextlib import suppress
from tempfile import NamedTemporaryFile

from python_calamine import CalamineError, CalamineWorkbook


def main() -> None:
    content = io.BytesIO(sys.stdin.buffer.read())
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[1]),) * 2)
    try:
        workbook = CalamineWorkbook.from_filelike(content)
    except CalamineError:  # it tells why an ODS file fails only if the name says that it is one
        with NamedTemporaryFile(suffix=".ods") as file:
            file.write(content.getvalue())
            file.flush()
            workbook = CalamineWorkbook.from_path(file.name)
    for title in workbook.sheet_names:
        workbook.get_sheet_by_name(title)


if __name__ == "__main__":
    main()
