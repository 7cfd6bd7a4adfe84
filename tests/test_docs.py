"""The manual's examples run, and its reference is whole."""

import ast
import inspect
import re
import runpy
import subprocess
import sys
from importlib import import_module

import pytest

from sdr_app import Scenario, load_scenario
from sdr_app.scenario import SweepSection, preset_names
from sdr_app.scenario.catalogue import SETTINGS
from sdr_app.tables import read_trace
from tests.support import PUBLIC_PACKAGES, ROOT, need_pyadi

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(language):
    return [
        pytest.param(code, id=page.name)
        for page in PAGES
        for code in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)
    ]


@pytest.mark.parametrize("code", examples("python"))
@pytest.mark.slow
def test_python_examples_run(code, tmp_path):
    if "import adi" in code:
        need_pyadi()
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("code", examples("yaml"))
def test_scenario_examples_load(code, tmp_path):
    (tmp_path / "example.yaml").write_text(code)
    assert load_scenario(tmp_path / "example.yaml") != Scenario()


@pytest.mark.parametrize("package", PUBLIC_PACKAGES)
def test_the_public_api_is_exactly_what_is_documented(package):
    directive = rf"^::: {re.escape(package)}\n +options:\n +members: \[(.*?)\]"
    page = (ROOT / "docs/python-api.md").read_text()
    listed = re.findall(r"\w+", re.search(directive, page, re.MULTILINE | re.DOTALL)[1])
    module = import_module(package)
    assert sorted(listed) == sorted(module.__all__)
    assert all(hasattr(module, name) for name in listed)


def test_the_page_of_settings_is_up_to_date_and_has_every_key():
    generator = runpy.run_path(str(ROOT / "docs/tools/settings_page.py"))
    page = generator["PAGE"].read_text(encoding="utf-8")
    assert page == generator["page"](), "Run `make docs`."
    keys = [key.rpartition(".")[2] for key in SETTINGS if key != "pattern"]
    listed = re.findall(r"^- \*\*`(\w+)`", page, re.MULTILINE)
    assert sorted(listed) == sorted([*keys, *SweepSection.model_fields])


def test_the_troubleshooting_page_is_up_to_date_and_has_every_finding():
    generator = runpy.run_path(str(ROOT / "docs/tools/troubleshooting_page.py"))
    page = generator["PAGE"].read_text(encoding="utf-8")
    assert page == generator["page"](), "Run `make docs`."
    sources = (path for name in ("sdr_app", "sensing") for path in (ROOT / name).rglob("*.py"))
    declared = r'(?<!>>> WEAK = )\bFinding\(\s*"(\w+)"'
    codes = {code for path in sources for code in re.findall(declared, path.read_text())}
    assert len(codes) > 80
    assert [code for code in codes if f"**`{code}`**" not in page] == []


def test_every_preset_is_documented():
    page = (ROOT / "docs/scenario.md").read_text()
    assert [name for name in preset_names() if f"`{name}`" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", page.read_text()):
        text = (page.parent / target).read_text(errors="replace")
        headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
        assert anchor in {
            "",
            *(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings),
        }


@pytest.mark.parametrize("package", PUBLIC_PACKAGES)
def test_every_public_class_function_and_method_has_a_docstring(package):
    module = import_module(package)
    definitions = [
        node
        for value in (getattr(module, name) for name in module.__all__)
        if inspect.isclass(value) or inspect.isfunction(value)
        for top in ast.parse(inspect.getsource(value)).body
        for node in [top, *(top.body if isinstance(top, ast.ClassDef) else ())]
        if isinstance(node, ast.ClassDef | ast.FunctionDef) and not node.name.startswith("_")
    ]
    assert definitions
    assert [node.name for node in definitions if not ast.get_docstring(node)] == []


@pytest.mark.parametrize("package", PUBLIC_PACKAGES)
def test_every_public_function_lists_its_parameters(package):
    module = import_module(package)
    for function in filter(inspect.isfunction, (getattr(module, name) for name in module.__all__)):
        section = inspect.getdoc(function).partition("\nArgs:\n")[2].partition("\n\n")[0]
        listed = re.findall(r"^ {4}\**(\w+): ", section, re.MULTILINE)
        assert listed == list(inspect.signature(function).parameters), function.__name__


def test_the_plain_table_is_what_the_pandas_example_makes_and_is_read(tmp_path, monkeypatch):
    page = (ROOT / "docs/files.md").read_text()
    shown, code = (
        re.search(rf"```{kind}\n(.*?)```", page, re.DOTALL)[1] for kind in ("text", "py")
    )
    monkeypatch.chdir(tmp_path)
    header, *rows = (line.split(",") for line in shown.splitlines())
    hertz = [868_100_000, 868_300_000, 868_500_000]
    lines = (
        f"{row[0]}|{hz}|{dbm}\n" for row in rows for hz, dbm in zip(hertz, row[1:], strict=True)
    )
    (tmp_path / "mine.log").write_text("".join(lines))
    (tmp_path / "shown.csv").write_text(shown)
    exec(code, {})
    assert (tmp_path / "plain.csv").read_text().startswith(",".join(header))
    for name in ("plain.csv", "shown.csv"):
        trace = read_trace(name, threshold_db=-85)
        assert (trace.idle.tolist(), trace.frequencies_hz) == ([[True, False, True]] * 2, hertz)
        assert trace.times_s.tolist() == [0, 0.01]
