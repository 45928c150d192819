"""MkDocs's hook. The site is laid out as the repository is, so the same links work in both."""

import json
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
NOTEBOOK = ROOT / "docs" / "notebook.ipynb"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The theme's files, the pages, all that they link to, and the notebook as a page."""
    kept = [file for file in files if file.src_dir != config.docs_dir]
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("operating_models/*/*.md")]
    linked = {
        (page.parent / link).resolve()
        for page in pages
        for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    }
    for path in sorted({*pages, *filter(Path.is_file, linked)}):
        name = path.relative_to(ROOT).as_posix()
        kept.append(File(name, str(ROOT), config.site_dir, config.use_directory_urls))
    return Files([*kept, File.generated(config, "docs/notebook.md", content=_as_page(NOTEBOOK))])


def _as_page(notebook: Path) -> str:
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    fenced = {"markdown": "{}", "code": "```python\n{}\n```"}
    parts = [fenced[cell["cell_type"]].format("".join(cell["source"])) for cell in cells]
    return "\n\n".join([*parts, f"[Download this notebook]({notebook.name})."])
