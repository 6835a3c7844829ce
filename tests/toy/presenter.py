"""The toy model's presenter, which adds its spare capacity to what any model shows."""

from cellpact.reports import page, sections
from cellpact.reports.presenter import Presenter
from cellpact.reports.presenters import PRESENTERS
from cellpact.reports.wording import Headline, number
from tests.toy.model import ToyModel


class ToyPresenter(Presenter):
    pooled = "masts"
    study_files = ("spare.csv",)

    def headlines(self, total, currency):
        spare = Headline("Spare capacity", f"{number(total.spare_hours)} h", "on masts that run")
        return [*super().headlines(total, currency), spare]

    def study_sections(self, study, report):
        operators = study.totals.operators.items()
        report.csv("spare.csv", ({"operator": k, "hours": v.spare_hours} for k, v in operators))
        yield sections.opening(study, self, self.traffic_notes(study.scenario))
        yield sections.coalitions(study, self, report)
        yield sections.settlement(study, self, report)
        yield page.section("Spare capacity", "spare.csv has each operator's.")


PRESENTERS[ToyModel.name] = ToyPresenter()
