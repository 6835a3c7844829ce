"""Printing an operator's advice."""

from cellpact.advice.advice import Advice
from cellpact.advice.answers import basis, five_answers
from cellpact.cli.results import show_cautions, show_prose
from cellpact.cli.terminal import out, plain, say
from cellpact.reports.presenters import presenter_of


def show_advice(advice: Advice) -> None:
    """Print the five answers, and the cautions on them."""
    study = advice.study
    presenter = presenter_of(study.scenario)
    say(f"Advice for {advice.name} in {study.timeline.name}", "bold")
    say(basis(advice))
    for place, answer in enumerate(five_answers(advice), 1):
        show_prose(f"{place}. {answer.question} {answer.figure} ({answer.beside})", "bold")
        out.print(plain(answer.text), soft_wrap=not out.is_terminal)
    show_cautions(
        [
            *advice.pilot.notes,
            *presenter.input_cautions(study.scenario),
            *presenter.result_cautions([study.totals]),
        ]
    )
