// The page of one run, and that of a sweep. The server says which numbers, tables and files a run has.
import {report, request} from "./api.js";
import {$, count, definitions, drawFigures, duration, element, labels, redraw, tableCard} from "./draw.js";

const OPEN = ["queued", "running", "paused"];
const warnings = (texts) => texts.map((text) => element("p", {className: "warning"}, text));

function lag(run, status) {
  if (run.analysis !== "pending") return run.taken ? run.analysis : "–";
  if (!status.workers.length) return "no worker";
  if (!OPEN.includes(run.status)) return "final fit";
  const behind = run.taken - (run.analysed_shots ?? run.taken);
  return behind > 0 ? `${count(behind)} behind` : "up to date";
}

function showSteps(run) {
  $("run").classList.toggle("calibration", run.kind === "calibration");
  $("steps").textContent = `${run.steps_done} of ${run.steps}`;
  $("doing").textContent = (run.status === "running" && run.doing) || "–";
  const chosen = $("step").value;
  if (document.activeElement === $("step")) return;
  redraw($("step"), [run.run, run.plotted_steps], () => [
    element("option", {value: ""}, "the latest step"),
    ...run.plotted_steps.map((step) => element("option", {selected: step === chosen}, step)),
  ]);
}

function showNumbers(run, status) {
  const [first, ...others] = run.tiles, rate = run.run === status.active ? status.rate_hz : null;
  $("fidelity").parentElement.hidden = !first;
  $("fidelity").textContent = first?.value ?? "";
  $("fidelity-label").textContent = first?.label ?? "";
  $("fidelity").dataset.shots = run.analysed_shots;
  redraw($("further-tiles"), others, () => others.map(({value, label}) => element("div", {}, element("b", {}, value), element("span", {}, label))));
  $("shots").textContent = count(run.taken);
  $("shots-label").textContent = run.requested_shots ? `of ${count(run.requested_shots)} ${run.unit}` : run.unit;
  $("rate").parentElement.hidden = !rate;
  $("rate").textContent = rate < 10 ? rate?.toFixed(1) : count(rate);
  $("rate-label").textContent = `${run.unit} a second`;
  $("left").parentElement.hidden = !rate || run.kind !== "tomography";
  $("left").textContent = rate ? duration((run.requested_shots - run.taken) / rate) : "";
  $("lag").textContent = lag(run, status);
  const total = run.steps || run.requested_shots;
  Object.assign($("progress"), {max: total || 1, value: run.steps_done || run.taken, hidden: !total});
}

async function download(run, file) {
  const href = URL.createObjectURL(await (await request(`runs/${run}/files/${file}`)).blob());
  element("a", {href, download: `${run}-${file}`}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

export function showRun(run, status) {
  const own = run.station === status.station;
  $("run").hidden = false;
  document.title = `${run.fidelity ?? run.status} · ${run.state} · tomolab`;
  $("run-state").textContent = run.state;
  Object.assign($("run-status"), {textContent: run.status, className: `badge ${run.status}`});
  $("run-simulated").hidden = !run.simulated || status.simulated;
  $("run-subtitle").textContent = [run.run, run.provenance.Qubits, labels(run), run.note].filter(Boolean).join(" · ");
  Object.assign($("run-sweep"), {hidden: !run.sweep, href: `#sweep/${run.sweep?.id}`});
  $("pause").disabled = !own || run.requested_shots === null || !["queued", "running"].includes(run.status);
  $("resume").disabled = !own || run.requested_shots === null || ["queued", "running", "complete"].includes(run.status);
  $("abort").disabled = !own || !OPEN.includes(run.status);
  showNumbers(run, status);
  showSteps(run);
  redraw($("warnings"), run.warnings, () => warnings(run.warnings));
  redraw($("tables"), run.tables, () => run.tables.map(tableCard));
  redraw($("provenance"), run.provenance, () => definitions(Object.entries(run.provenance)));
  $("downloads").parentElement.hidden = !Object.keys(run.downloads).length;
  redraw($("downloads"), [run.run, run.downloads], () => Object.entries(run.downloads).map(
    ([file, label]) => element("button", {onclick: () => download(run.run, file).catch(report)}, label),
  ));
}

export async function showSweep(sweep) {
  document.title = `${sweep.title} · tomolab`;
  $("sweep-title").textContent = sweep.title;
  $("sweep-subtitle").textContent = `${sweep.id} · ${sweep.complete} of ${sweep.size} points complete${sweep.simulated ? " · simulated" : ""}`;
  redraw($("sweep-warnings"), sweep.warnings, () => warnings(sweep.warnings));
  const at = sweep.table.header.lastIndexOf("Run");
  const rows = sweep.table.rows.map((row) => row.with(at, element("a", {href: `#run/${row[at]}`}, row[at])));
  redraw($("sweep-table"), sweep.table, () => [tableCard({...sweep.table, rows})]);
  await drawFigures($("sweep-figures"), sweep.figures);
}
