"""The manual's pages, and the examples in them."""

import re

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("operating_models/*/*.md")]
TEXTS = {page: page.read_text(encoding="utf-8") for page in PAGES}
BLOCK = re.compile(r"(?:^`([\w./]+)`:\n\n)?^```(\w*)\n(.*?)^```", re.M | re.S)


def text_of(name):
    return TEXTS[ROOT / "docs" / f"{name}.md"]


def examples(language):
    """Each block in this language, with its page."""
    return [
        (page, text)
        for page in PAGES
        for _, kind, text in BLOCK.findall(TEXTS[page])
        if kind == language
    ]


def inline_code(page):
    """What stands between backticks, outside the blocks."""
    spans = re.findall(r"`([^`]+)`", BLOCK.sub("", TEXTS[page]))
    return [" ".join(span.split()) for span in spans]
