// The form that submits a run. It offers what the station says that it takes, and sends only what is in sight.
import {NoAnswer, Refusal, api, showFault} from "./api.js";
import {$, count, duration, element} from "./draw.js";

const AMOUNTS = {shots: "Data shots", scans: "Scans of each spectrum", quadratures: "Quadratures"};
const CHECKBOXES = ["optimize", "keep_iq", "certify", "herald", "recalibrate"];
const SECOND_CLICK_MS = 800;
const fields = $("form").elements;
let station = null;

// A field that is out of sight is disabled too, so the browser neither checks nor sends it.
function showField(name, isShown) {
  fields[name].disabled = !isShown;
  fields[name].closest("label").hidden = !isShown;
}

function arrange() {
  const {offer} = station, isProcess = fields.subject.value === "process", isCircuit = fields.source.value === "qasm";
  for (const name of ["qubits", "until_error", ...CHECKBOXES]) showField(name, offer.options.includes(name));
  if (isProcess) showField("certify", false);
  showField("subject", offer.gates.length > 0);
  showField("source", offer.options.includes("qasm"));
  showField("state", !isCircuit);
  showField("qasm", isCircuit);
  showField("repeats", isProcess);
}

function suggest() {
  const isProcess = fields.subject.value === "process", names = isProcess ? station.offer.gates : station.offer.states;
  $("state-label").textContent = isProcess ? "Gate" : "State";
  $("states").replaceChildren(...names.map((name) => element("option", {}, name)));
  fields.state.value = names[0] ?? "";
  arrange();
}

export function showForm(status) {
  const isSame = station && JSON.stringify([station.offer, station.unit]) === JSON.stringify([status.offer, status.unit]);
  station = status;
  if (isSame) return;
  $("form").reset();
  $("form").hidden = !status.offer.takes_runs;
  $("no-form").hidden = status.offer.takes_runs;
  $("amount-label").textContent = AMOUNTS[status.unit] ?? status.unit;
  fields.shots.value = status.offer.amount;
  suggest();
}

function bodyOf(isDryRun) {
  const {subject, source, shots, until_error, ...rest} = Object.fromEntries(new FormData($("form")));
  const ticked = Object.fromEntries(CHECKBOXES.map((name) => [name, name in rest]));
  const amount = {[station.unit === "scans" ? "scans" : "shots"]: shots};
  return {...rest, ...ticked, ...amount, is_process: subject === "process", until_error: until_error || null, dry_run: isDryRun};
}

const costText = (reply) => [
  `About ${duration(reply.duration_s)}${reply.qubit_names?.length ? ` on ${reply.qubit_names.join(", ")}` : ""}.`,
  ...Object.entries(reply.memory).map(([name, use]) => `${name}: ${Object.entries(use).map(([what, n]) => `${count(n)} ${what.replace("_", " ")}`).join(", ")}`),
  ...(reply.violations.length ? reply.violations : ["No limit is violated."]),
  ...reply.warnings,
  ...(reply.circuit ? ["Circuit as played:", reply.circuit] : []),
].join("\n");

function showAnswer(text, isRefusal = false) {
  Object.assign($("form-result"), {textContent: text, className: isRefusal ? "warning alarm" : "caption"});
  $("form-result").scrollIntoView({block: "nearest"});
}

$("form").onsubmit = async (event) => {
  event.preventDefault();
  if ($("submit").disabled) return;
  const isDryRun = event.submitter?.id === "dry-run", body = bodyOf(isDryRun);
  // The buttons rest until the answer has come, and for longer than a double click takes.
  const rested = new Promise((resolve) => setTimeout(resolve, isDryRun ? 0 : SECOND_CLICK_MS));
  $("submit").disabled = $("dry-run").disabled = true;
  showAnswer("Checking…");
  try {
    const reply = await api("submit", body);
    showAnswer(isDryRun ? costText(reply) : `Submitted as ${reply.run}.`);
    if (!isDryRun && !station.queue.some((run) => run.run !== reply.run)) location.hash = "live";
  } catch (error) {
    showAnswer(error.message, true);
    if (!(error instanceof Refusal || error instanceof NoAnswer)) showFault(error);
  }
  await rested;
  $("submit").disabled = $("dry-run").disabled = false;
};
fields.subject.onchange = suggest;
fields.source.onchange = arrange;
