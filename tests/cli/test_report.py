"""The report stands alone, says what was found, and keeps users' text as text."""

import base64
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import survgen as sg


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    @property
    def plot_labels(self):
        pictures = [base64.b64decode(link.removeprefix("data:image/svg+xml;base64,")) for link in self.links]
        return {text.strip() for picture in pictures for text in ElementTree.fromstring(picture).itertext()}


def test_a_comparison_has_the_data_the_ranking_the_diagnosis_and_the_command(survgen):
    times = sg.datasets.load_ball_bearings()["time"]
    data = "Bearings\n" + times.to_csv(index=False) + "NA\n"
    arguments = ["compare", "data.csv", "--families", "E", "LN", "--drop-missing", "--report", "r.html"]
    assert survgen(*arguments, data=data).status == 0
    page, expected = Page("r.html"), sg.compare(times, families=["E", "LN"])
    for words in (
        "23 rows: 23 events",
        "Skipped line 1",
        "in line 26",
        "LN ranks first of 2",
        f"{expected['E'].AIC_:.2f}",
        expected.best.diagnosis_.message,
        "survgen " + " ".join(arguments),
        f"survgen {sg.__version__}",
    ):
        assert words in page.text
    assert len(page.links) == 4 and all(link.startswith("data:") for link in page.links)
    assert {"Kaplan-Meier", "Deviance residual"} <= page.plot_labels


def test_hostile_names_stay_text_in_the_page_and_its_plots(survgen, trial):
    time, level = r"$\frac{$ <i>d</i>", "<script>$a_{$"
    trial = trial.rename(columns={"days": time, "arm": "_{{7*7}}"}).replace("Placébo", level)
    options = ["--time", time, "--event", "status", "--formula", ".", "--report", "r.html"]
    assert survgen("fit", "data.csv", *options, data=trial.to_csv(index=False)).status == 0
    page = Page("r.html")
    assert not page.tags & {"script", "i", "link"}
    assert time in page.text and level in page.text and "could not be drawn" not in page.text
    assert {time, f"_{{{{7*7}}}} = {level}"} <= page.plot_labels


def test_interval_censored_data_are_drawn_as_turnbulls_estimate(survgen):
    data = "a,b\n,2\n1,3\n2,5\n4,4\n3,\n5,9\n2,6\n"
    assert survgen("fit", "data.csv", "--lower", "a", "--upper", "b", "--report", "r.html", data=data).status == 0
    page = Page("r.html")
    assert "Turnbull" in page.plot_labels and "4 interval-censored" in page.text
    assert "could not be drawn" not in page.text
