// Findings and lost credits, as every view shows them.

import { h } from "../dom.js";
import { CAUSES, CODES } from "../finding_codes.js"; // no file: the server makes it
import { fixed, tonnes, words } from "../format.js";
import { amount, bar, empty, hint, pill, prose } from "../parts.js";
import { link } from "../routes.js";

const title = (catalogue, code, subject) => [
  catalogue[code]?.title ?? words(code),
  subject !== "ER" && [" ", h("span.subject", subject)],
];

export function losses(lost, ER, withActions) {
  if (ER === null) return empty("Losses show once there is a figure.");
  if (!lost.length) return empty("No credits are known to be lost.");
  const row = (loss) =>
    h(
      "li",
      h("div", h("span", title(CAUSES, loss.cause, loss.subject)), amount(tonnes(loss.tonnes), "t")),
      bar(loss.tonnes / lost[0].tonnes, "loss"),
      withActions && hint(prose(loss.action)),
    );
  return h("ul.bars", lost.map(row));
}

function actions(plant, { code, subject, evidence }) {
  const channel = plant.channels.find((each) => each.channel === subject);
  const isStream = plant.streams.some((each) => each.stream === subject);
  const charted = channel?.channel ?? (isStream && `${subject}.destroyed`);
  const form = CODES[code]?.form;
  const offers = [];
  if (channel?.kind === "sample")
    offers.push(["Enter a sample", link("enter", { form: "sample", channel: subject })]);
  else if (form === "file") offers.push(["Upload a file", link("enter", { form })]);
  if (form === "calibration")
    offers.push(["Enter a calibration", link("enter", { form, instrument: subject })]);
  if (charted)
    offers.push(["See the data", link("data", { channel: charted, last: evidence.year ? "1y" : "24h" })]);
  return (
    offers.length > 0 &&
    h(
      "p.actions",
      offers.map(([text, href]) => h("a", { href }, text)),
    )
  );
}

function cost({ tonnes: lost, tonnes_per_hour: rate }) {
  if (rate > 0) return h("p.cost", amount(fixed(rate, 2), "t/h"), hint("unburnt"));
  return lost > 0 && h("p.cost", amount(tonnes(lost), "t"), hint("lost"));
}

export function findingList(plant, findings) {
  const item = (finding) =>
    h(
      `li.finding.${finding.severity}`,
      { "data-code": finding.code },
      h(
        "div",
        h(
          "h3",
          title(CODES, finding.code, finding.subject),
          finding.severity === "error" && [" ", pill("error", "Urgent")],
        ),
        h("p", prose(finding.message)),
        actions(plant, finding),
      ),
      cost(finding.evidence),
    );
  return h("ol.findings", findings.map(item));
}
