"""Writes the files that are derived from the stored runs."""

import logging
from collections.abc import Sequence

import dfoa
from harness import manifest, store
from harness.analysis.findings import Findings, analyse
from harness.report.latex import render_latex
from harness.report.markdown import render_markdown
from harness.report.tables import tables

_log = logging.getLogger("dfoa")


def rebuild(*folders: store.Where, out: store.Where | None = None) -> None:
    """Rebuild a folder's summary, tables and report, or merge `folders` into `out` and do it there."""
    republish(folders, out)


def republish(folders: Sequence[store.Where], out: store.Where | None) -> Findings:
    if not folders or (out is None and len(folders) > 1):
        raise dfoa.InputError("name one results folder, or several and an --out to merge them into")
    sources = [store.Location(folder) for folder in folders]
    results = store.read_all(sources)
    target = sources[0] if out is None else store.Location(out)
    try:
        with store.write_lock(target):
            journal = store.Journal(target)
            if out is not None:
                _merge_into(target, sources, store.Results.merge([journal.fold(), results]))
            return publish(target, journal.fold())
    except store.BusyError:
        if out is not None:
            raise
    _log.warning("A campaign is writing to %s and will write its tables; these are so far.", target)
    return analyse(results.runs)


def publish(location: store.Location, results: store.Results) -> Findings:
    """The caller holds the folder's write lock."""
    findings = analyse(results.runs)
    layout = tables(findings)
    store.save_summary(location, findings.summary)
    location.write("tables.md", render_markdown(layout).encode())
    location.write("tables.tex", render_latex(layout).encode())
    manifest.update(location, runs=findings.runs)
    return findings


def _merge_into(target: store.Location, sources: list[store.Location], all_: store.Results) -> None:
    for source in sources:
        for name in source.names(store.PROBLEMS_FOLDER):
            target.write(name, source.read(name) or b"")
        manifest.update(target, experiments=manifest.read(source)["experiments"])
    all_.write(target)
