"""The code of a live script, which is a zip archive of XML."""

import io
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from morgan_search.errors import InputError
from morgan_search.files.text import FilePath, one_line, read_bytes
from morgan_search.limits import MAX_LIVE_SCRIPT_BYTES

_DOCUMENT = "matlab/document.xml"
_WORD = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"


def live_code(path: FilePath) -> str:
    """The lines of code alone, so that they are numbered as in MATLAB's editor."""
    data = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            member = archive.getinfo(_DOCUMENT)
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("MATLAB does not compress so")
            with archive.open(member) as file:
                document = file.read(MAX_LIVE_SCRIPT_BYTES + 1)
        if len(document) > MAX_LIVE_SCRIPT_BYTES:
            raise ValueError(f"its text is past the limit of {MAX_LIVE_SCRIPT_BYTES >> 20} MiB")
        text = document.decode("utf-8-sig")
        if "<!DOCTYPE" in text:  # its entities could expand without bound
            raise ValueError("it declares a document type")
        code = "\n".join(_code(ElementTree.fromstring(text)))
    except Exception as error:  # zipfile, zlib and expat each have their own for a damaged file
        raise InputError(f"not a readable live script ({one_line(error)[:200]})") from None
    if not code.strip():
        raise InputError("the live script holds no code")
    return code


def _code(element: ElementTree.Element) -> Iterator[str]:
    if element.tag == f"{_WORD}p":
        style = element.find(f"{_WORD}pPr/{_WORD}pStyle")
        if style is not None and style.get(f"{_WORD}val") == "code":
            yield "".join(run.text or "" for run in element.iter(f"{_WORD}t"))
    elif not element.tag.endswith("}Fallback"):  # older releases are shown examples as code
        for child in element:
            yield from _code(child)
