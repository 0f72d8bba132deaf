"""XML without a DTD, so with no entities and nothing fetched. Tags lose their namespace."""

import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from solvers.errors import invalid, printable

MAX_TAGS = 2_000_000


def parse(text: str) -> Element:
    if text.count("<") + text.count("=") > MAX_TAGS:
        raise invalid("file", f"has more than {MAX_TAGS:,} XML tags and attributes; split it")
    # The text is decoded already, and an editor may have saved it in another encoding than it declares.
    text = re.sub(r"^\s*<\?xml[^>]*>", lambda found: "\n" * found[0].count("\n"), text)
    try:
        root: Element = ElementTree.fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        raise invalid("file", "is XML with a DTD or entities, which are never read") from None
    except (ParseError, ValueError) as error:
        raise invalid("file", f"is damaged or cut-off XML: {printable(str(error))}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text_of(element: Element, path: str) -> str:
    """Empty where there is no such element."""
    return (element.findtext(path) or "").strip()
