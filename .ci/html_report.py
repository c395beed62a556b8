"""Drives the HTML report in headless Chromium.

html_report.py XVOUCH [SCREENSHOT]
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

SAMPLES = Path(__file__).resolve().parent.parent / "samples" / "logs"
PAIRS = 100_000
MARKUP = "</script><img src=x onerror=document.title='run'>"


def records(all_wrong: bool) -> Iterator[dict[str, str]]:
    shipment = (SAMPLES / "shipments/S-101.xml").read_text(encoding="utf-8")
    label = (SAMPLES / "labels/S-101.xml").read_text(encoding="utf-8")
    for number in range(1, PAIRS):
        name = f"S-{number}"
        output = label.replace("S-101", name)
        if all_wrong and number == 77_777:
            output = output.replace("Zürich", MARKUP.replace("<", "&lt;"))
        elif all_wrong or number % 1000 == 417:
            output = output.replace("1500", "1200")
        elif number % 8000 == 2500:
            output = output.replace(">post<", ">freight<")
        yield {"id": name, "input": shipment.replace("S-101", name), "output": output}


def write_report(xvouch: Path, folder: Path, all_wrong: bool) -> Path:
    shutil.copy(SAMPLES / "label.xsl", folder)
    with (folder / "log.jsonl").open("w", encoding="utf-8") as log:
        log.writelines(json.dumps(record) + "\n" for record in records(all_wrong))
        log.write(json.dumps({"id": MARKUP, "input": "<shipment/>"}) + "\n")
    report = folder / f"report-{all_wrong}.html"
    with report.open("wb") as out:
        command = [str(xvouch), "audit", "--rules", "label.xsl", "log.jsonl", "--format", "html"]
        assert subprocess.run(command, cwd=folder, stdout=out, check=False).returncode == 1
    return report


def load(page: Page, report: Path) -> None:
    started = time.monotonic()
    page.goto(report.as_uri())
    expect(page.locator("#pairs mark").first).to_be_visible()
    print(f"{report.stat().st_size / 1e6:.1f} MB shown in {time.monotonic() - started:.1f} s")


def drive_filter(page: Page) -> None:
    count, rows = page.locator("#count"), page.locator("#pairs > *")
    expect(count).to_have_text("1–50 of 114")
    expect(page.locator("#pairs h3")).to_have_text(["Input", "Rule", "Output"])
    page.click("#next")
    expect(count).to_have_text("51–100 of 114")

    page.fill("#filter", "s-98417")
    expect(rows).to_have_count(1)
    expect(page.locator("#pairs section").last.locator("mark")).to_contain_text("00")
    page.fill("#filter", "carrier")
    expect(rows).to_have_count(13)
    page.fill("#filter", "S-99999")
    expect(count).to_have_text("no pair matches")
    page.select_option("#verdict", "accepted")
    expect(rows).to_have_text(["acceptedS-99999"])

    page.fill("#filter", "")
    page.locator("#groups button").first.click()
    expect(count).to_have_text("1–50 of 100")
    page.locator("#groups button").first.click()

    page.select_option("#verdict", "error")
    expect(rows).to_contain_text([MARKUP])
    expect(page.locator("img")).to_have_count(0)
    expect(page).to_have_title("xvouch report")


def main(xvouch: str, screenshot: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        faults: list[str] = []
        page.on("pageerror", lambda fault: faults.append(str(fault)))
        page.on("request", lambda sent: None if sent.url.startswith("file:") else faults.append(sent.url))

        load(page, write_report(Path(xvouch).resolve(), Path(folder), all_wrong=False))
        if screenshot:
            page.screenshot(path=screenshot)
        drive_filter(page)

        load(page, write_report(Path(xvouch).resolve(), Path(folder), all_wrong=True))
        page.fill("#filter", "S-99999")
        expect(page.locator("#pairs dl")).to_contain_text("log.jsonl:99999")
        page.fill("#filter", "S-77777")
        expect(page.locator("#pairs section").last).to_contain_text("onerror")
        expect(page.locator("img")).to_have_count(0)
        assert not faults, faults
        browser.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
