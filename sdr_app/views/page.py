"""report.html: one file that opens offline."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from sdr_app.summary import Summary
from sdr_app.views import wording


def render_page(summary: Summary) -> str:
    environment = Environment(
        loader=PackageLoader("sdr_app.views"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    return environment.get_template("run.html").render(summary=summary, wording=wording)
