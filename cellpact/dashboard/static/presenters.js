// The page's one choice between the cost models.
//
// A presenter holds everything that the page shows differently for its model. The stream puts it
// in `store.presenter` when the cluster is first described, and the views ask it. Each one has:
//
//   scene()              the main picture
//   legend()             what stands under that picture, if anything
//   goToStation(operator, name)  choose a station, and bring it into view
//   afterLayout()        drawing that needs the finished layout
//   extraPanel()         a further panel below the accounts, if any
//   tile(picture)        the model's own headline figure: [id, label, [value, unit], note]
//   chart                the model's own chart over time, as charts.js describes one
//   earned(payoff, allOn)  a payoff as the charts and the choices compare it
//   accounts             the table of money: title, headings, and cells(operator)
//   loadSlider           its heading, its least maximum in percent, and load(operator)
//   presetHints          what each preset event does, by the preset's name
//   words                the phrases that differ between profits and bills

import { networkPresenter } from "./network-presenter.js";
import { paperPresenter } from "./paper-presenter.js";

const PRESENTERS = { paper: paperPresenter, network: networkPresenter };

export const presenterFor = (cluster) => PRESENTERS[cluster.model];
