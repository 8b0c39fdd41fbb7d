"""A report's HTML, as a parser sees it."""

from collections import Counter
from html.parser import HTMLParser


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = Counter(), [], []
        self.feed(path.read_text())

    def handle_starttag(self, tag, attrs):
        self.tags[tag] += 1
        self.links += [value for name, value in attrs if name.endswith(("src", "href"))]

    def handle_data(self, data):
        if data.strip():
            self.texts.append(data.strip())

    def after(self, label):
        """The text that follows the last with this label, as in a table's next cell."""
        return self.texts[len(self.texts) - self.texts[::-1].index(label)]
