"""Reads a page's form as a browser would send it."""

from html.parser import HTMLParser


class Controls(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.values, self.buttons, self.invalid, self.folded = {}, [], [], set()
        self.unticked = {}
        self._name, self._area, self._details = None, None, []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        name = given.get("name")
        if tag == "details":
            self._details.append("open" in given)
        if name and not all(self._details):
            self.folded.add(name)
        if "aria-invalid" in given:
            self.invalid.append(name)
        if tag == "button" and name:
            self.buttons.append((name, given["value"]))
        elif given.get("type") == "checkbox" and "checked" not in given:
            self.unticked[name] = given["value"]
        elif tag == "input" and name and given.get("type") != "file":
            self.values[name] = given.get("value", "")
        elif tag == "textarea":
            self._area, self.values[name] = name, ""
        elif tag == "select":
            self._name = name
        elif tag == "option" and self._name and ("selected" in given or self._name not in self.values):
            self.values[self._name] = given["value"]

    def handle_data(self, data):
        if self._area:
            self.values[self._area] += data

    def handle_endtag(self, tag):
        if tag == "details":
            self._details.pop()
        if tag == "select":
            self._name = None
        if tag == "textarea":
            self.values[self._area] = self.values[self._area].removeprefix("\n").replace("\r", "").replace("\n", "\r\n")
            self._area = None


def submit(visitor, page, path, typed=None, status=200, files=None):
    """Sends the page's form back to `path`, with what is typed over it."""
    return visitor.post(path, Controls(page.text).values | (typed or {}), status, files)


def submit_vouching(visitor, page, path, typed=None):
    """Sends a form that is questioned, and sends it again with its box ticked."""
    asked = submit(visitor, page, path, typed)
    return submit(visitor, asked, path, (typed or {}) | {"checked": Controls(asked.text).unticked["checked"]})
