"""Putting the specification together, from the study as it ran."""

import json
import shlex
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr
from markupsafe import Markup

from mse.decisions.explaining import study_of
from mse.decisions.specification import markup, models
from mse.decisions.specification.examples import examples_of
from mse.decisions.specification.meanings import keys_in, parts_for
from mse.decisions.specification.plugin_texts import FOLDERS, docstring, specified
from mse.decisions.specification.values import Rows
from mse.presentation.page.procedures import in_words
from mse.results.criteria import Criteria
from mse.results.storage import files_of
from mse.running.provenance import check_identified
from mse.settings.from_python import Settings
from mse.settings.plugins import PluginFiles, is_built_in
from mse.version import __version__

_HERE = Path(__file__).parent


def templates() -> jinja2.Environment:
    """The document's own text, and that of the built-in rules and estimators."""
    folders = {kind: jinja2.FileSystemLoader(_HERE.parents[1] / at) for kind, at in FOLDERS.items()}
    loaders = [jinja2.FileSystemLoader(_HERE / "text"), jinja2.PrefixLoader(folders)]
    texts = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        finalize=markup.hidden,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    texts.filters |= {"names": markup.names, "lowered": markup.lowered, "quoted": shlex.quote}
    texts.filters["digits"] = partial(markup.as_text, digits=10)
    helpers = markup.manual, markup.mark, markup.see, markup.last_years
    texts.globals |= {helper.__name__: helper for helper in helpers}
    return texts


def written_specification(
    results: xr.Dataset, criteria: Criteria, scenario: Settings | None, plugins: PluginFiles
) -> str:
    """The whole page."""
    check_identified(results.attrs, next(iter(files_of(results)), None))
    procedures = [str(name) for name in results["procedure"].values]
    study = study_of(results, {*procedures}, scenario, plugins)
    texts, page, rows, gaps = templates(), markup.Page(), Rows(), dict[str, list[str]]()

    def gap(of: str, words: str) -> Markup:
        """Say in place what is not fully specified, and keep it for the list at the front."""
        gaps.setdefault(words, []).append(of)
        return Markup(f"\n> **Not fully specified:** {markup.hidden(words)}.\n\n")

    about: dict[str, Any] = dict(results.attrs)
    for key in ("versions", "input_hashes", "history_warnings", "estimators_told"):
        about[key] = json.loads(about.get(key, "{}"))
    texts.globals |= {
        "study": study,
        "results": results,
        "about": about | {"written_by": __version__},
        "criteria": criteria,
        "plan": study.settings.projection,
        "models": models,
        "rows": rows,
        "table": page.table,
        "numbers": page.numbers,
        "note_gap": gap,
        "partial": partial,
        "specified": lambda plugin, **context: specified(plugin, texts, context),
        "docstring": docstring,
        "is_built_in": is_built_in,
        "in_words": in_words,
    }
    uses = keys_in(study)
    examples = {name: examples_of(study, results, name) for name in procedures}
    body = texts.get_template("body.md").render(
        examples=examples, uses=uses, meanings=parts_for(uses)
    )
    contents, html = page.rendered(texts.get_template("front.md").render(gaps=gaps) + body)
    frame = jinja2.Template((_HERE / "page.html").read_text(encoding="utf-8"), autoescape=True)
    return frame.render(name=about["name"], contents=contents, body=html)
