"""Reads a report with the standard library's parser."""

import shlex
import shutil
from html.parser import HTMLParser
from pathlib import Path
from xml.etree.ElementTree import TreeBuilder

FORMAT_1 = Path(__file__).parents[1] / "stored" / "format-1"
_VOID = {"meta", "img"}


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self._tree = TreeBuilder()
        self.feed((Path(folder) / "report.html").read_text("utf-8"))
        self.root = self._tree.close()

    def handle_starttag(self, tag, attributes):
        self._tree.start(tag, {name: value or "" for name, value in attributes})
        if tag in _VOID:
            self._tree.end(tag)

    def handle_endtag(self, tag):
        assert self._tree.end(tag).tag == tag

    def handle_data(self, data):
        self._tree.data(data)

    def texts(self, path):
        return [" ".join("".join(each.itertext()).split()) for each in self.root.iterfind(path)]

    @property
    def headline(self):
        return self.texts(".//h1")[0]

    @property
    def command(self):
        """Its arguments, as a shell would split them."""
        program, *arguments = shlex.split(self.root.find(".//*[@id='command']").text)
        assert program == "mcrsim"
        return arguments


def released(folder, names=("result.json", "campaign.sqlite")):
    """A folder of results as the first release left it."""
    folder.mkdir(exist_ok=True)
    for name in names:
        shutil.copy(FORMAT_1 / name, folder)
    return folder
