// Polls the monitor's routes and keeps the page up to date. It holds no state that the store doesn't.
import {$, badge, count, definitions, drawFigures, duration, element, quantity, redraw, table, tableCard} from "./draw.js";

const OPEN = ["queued", "running", "paused"];
const PAGE = 50;
const FORMS = {shots: ["Data shots", 20000, "ghz:3"], scans: ["Scans of each spectrum", 2, "ground:4"], quadratures: ["Quadratures", 20000, "cat:1.85"]};
const view = {page: "run", chosen: null, followed: null, run: null, drawn: null, rounds: 0, first: 0, compared: [], status: null};

class Refusal extends Error {}

async function request(path, body) {
  const headers = sessionStorage.token ? {Authorization: `Bearer ${sessionStorage.token}`} : {};
  const options = body ? {method: "POST", body: JSON.stringify(body)} : {};
  if (body) headers["Content-Type"] = "application/json";
  else if (!path.includes("/files/")) options.signal = AbortSignal.timeout(6000);
  const response = await fetch(`api/${path}`, {headers, ...options});
  if (response.status === 401) $("login").hidden = false;
  if (response.ok) return response;
  const {detail} = await response.json();
  throw response.status < 500 ? new Refusal(detail) : new Error(detail);
}
const api = async (path, body) => (await request(path, body)).json();

function say(text) {
  $("message").hidden = !text;
  $("message").textContent = text;
}

const act = (op, body = {}) => api(op, body).then(() => say(""), (error) => say(error.message));
const button = (label, op, body, more = {}) => element("button", {onclick: () => act(op, body), ...more}, label);
const link = (run) => element("a", {href: `#run/${run}`}, run);
const labels = (run) => Object.entries(run.labels ?? {}).map(([name, value]) => `${name} = ${value}`).join(", ");

function route() {
  const [page, ...rest] = location.hash.slice(1).split("/");
  if (page.startsWith("token=")) {
    sessionStorage.token = page.slice(6);
    history.replaceState(null, "", "#live");
  }
  view.page = ["queue", "history", "calibration", "instruments"].includes(page) ? page : "run";
  view.chosen = page === "run" ? rest[0] : null;
  view.drawn = null;
  for (const tab of document.querySelectorAll("nav a")) {
    tab.classList.toggle("current", tab.dataset.page === view.page && !view.chosen);
    $(`page-${tab.dataset.page}`).hidden = tab.dataset.page !== view.page;
  }
  say("");
}

function showStation(status) {
  $("station").textContent = status.station;
  $("simulated").hidden = !status.simulated;
  $("held").hidden = !status.hold;
  const parts = status.hold?.text.split("`") ?? [];
  redraw($("hold-text"), parts, () => parts.map((part, index) => element(index % 2 ? "code" : "span", {}, part)));
  $("fault").hidden = !status.fault;
  $("fault").textContent = status.fault;
  $("hold").disabled = status.held;
  $("queue-length").hidden = !status.queue_length;
  $("queue-length").textContent = status.queue_length;
  if ($("form").dataset.unit !== status.unit) {
    $("form").dataset.unit = status.unit;
    const [label, amount, state] = FORMS[status.unit] ?? FORMS.shots;
    $("amount-label").textContent = label;
    $("form").classList.toggle("no-shots", status.unit !== "shots");
    Object.assign($("form").elements.shots, {value: amount});
    Object.assign($("form").elements.state, {value: state});
  }
  document.body.classList.toggle("viewer", status.role !== "control");
}

function showQueue({queue, active, queue_length}) {
  $("queue-rest").hidden = queue_length <= queue.length;
  $("queue-rest").textContent = `${count(queue_length - queue.length)} more runs wait behind these.`;
  const waiting = queue.filter((run) => run.run !== active);
  const controls = (run) => {
    const place = waiting.indexOf(run), body = {run: run.run};
    return [
      run.status === "paused" ? button("Resume", "resume", body) : button("Pause", "pause", body),
      place < 0 || run.taken ? button("Abort", "abort", body, {className: "danger"}) : button("Cancel", "cancel", body),
      ...(place < 0 ? [] : [
        button("↑", "move", {...body, place: place - 1}, {disabled: place === 0, ariaLabel: "Earlier"}),
        button("↓", "move", {...body, place: place + 1}, {disabled: place === waiting.length - 1, ariaLabel: "Later"}),
      ]),
    ];
  };
  redraw($("queue"), [queue.map((run) => [run.run, run.status, run.note, run.taken > 0]), active], () => [
    queue.length
      ? table(["Run", "State", "Status", "Taken", "Note", ""], queue.map((run) => [
        link(run.run), `${run.state} ${labels(run)}`, badge(run.status), element("span", {id: `taken-${run.run}`}), run.note.slice(0, 80), controls(run),
      ]))
      : element("p", {className: "caption"}, "Nothing is waiting."),
  ]);
  for (const run of queue) $(`taken-${run.run}`).textContent = run.steps
    ? `${run.steps_done} of ${run.steps} steps` : `${count(run.taken)} of ${count(run.requested_shots)}`;
}

const ago = (seconds) => `${seconds < 100 ? `${Math.floor(seconds)} s` : duration(seconds)} ago`;

function showInstruments({instruments, outputs, workers, refused}) {
  const switches = outputs.map(({path, is_off, age_s}) => [path, is_off ? "off" : "on", ago(age_s)]);
  redraw($("outputs"), switches, () => [table(["Output", "Read as", "When"], switches)]);
  const cards = Object.entries(instruments).map(([name, {serial, values, ages_s}]) => {
    const rows = new Map();
    for (const [path, value, unit] of values) {
      const [label, parameter] = path.split(".");
      rows.set(label, [...(rows.get(label) ?? []), quantity(parameter === "state" ? Boolean(value) : value, unit)]);
    }
    const remark = values.length ? `Read ${ago(Math.max(...Object.values(ages_s)))}.` : "";
    return {header: [name, serial], rows: [...rows].map(([label, parts]) => [label.replace("_", " "), parts.join(", ")]), remark};
  });
  redraw($("instruments"), cards, () => cards.map(tableCard));
  const pairs = [
    ["Workers", workers.join(", ") || "none, so nothing is analysed"],
    ["Refused messages", Object.entries(refused).map(([kind, number]) => `${number} ${kind}`).join(", ")],
  ];
  redraw($("service"), pairs, () => definitions(pairs));
}

function lag(run) {
  if (run.analysis !== "pending") return run.taken ? run.analysis : "–";
  if (!view.status.workers.length) return "no worker";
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

async function showCalibration() {
  const {tables} = await api("calibration");
  redraw($("calibration"), tables, () => tables.map(tableCard));
}

async function showRun(status, early) {
  const underWay = status.active ?? status.queue.find((run) => run.taken)?.run ?? status.pushed.at(-1);
  if (underWay) view.followed = underWay;
  else if (status.latest !== view.latest && !status.queue.some((run) => run.run === status.latest)) view.followed = status.latest;
  view.latest = status.latest;
  const id = view.chosen ?? view.followed ?? status.latest;
  $("no-run").hidden = Boolean(id);
  if (!id) return;
  const run = early?.run === id ? early : await api(`runs/${encodeURIComponent(id)}`);
  view.run = run;
  const rate = run.run === status.active ? status.rate_hz : null, own = run.station === status.station;
  $("run").hidden = false;
  document.title = `${run.fidelity ?? run.status} · ${run.state} · tomolab`;
  $("run-state").textContent = run.state;
  Object.assign($("run-status"), {textContent: run.status, className: `badge ${run.status}`});
  $("run-simulated").hidden = !run.simulated || status.simulated;
  $("run-subtitle").textContent = [run.run, run.provenance.Qubits, labels(run), run.note].filter(Boolean).join(" · ");
  $("pause").disabled = !own || run.requested_shots === null || !["queued", "running"].includes(run.status);
  $("resume").disabled = !own || run.requested_shots === null || ["queued", "running", "complete"].includes(run.status);
  $("abort").disabled = !own || !OPEN.includes(run.status);
  $("fidelity").textContent = run.fidelity ?? "–";
  $("fidelity-label").textContent = !run.fidelity || run.fidelity_kind === "none" ? "fidelity"
    : run.fidelity_kind === "model" ? "fidelity of the learned state"
    : `${run.corrected ? "corrected " : run.unit === "scans" ? "" : "raw "}fidelity, 95%${run.fidelity_kind === "anytime" ? " at every look" : ""}`;
  if (run.systematic) $("fidelity-label").textContent += `; systematic ${run.systematic}`;
  $("fidelity").dataset.shots = run.analysed_shots;
  $("shots").textContent = count(run.taken);
  $("shots-label").textContent = run.requested_shots ? `of ${count(run.requested_shots)} ${run.unit}` : run.unit;
  $("rate-label").textContent = `${run.unit} a second`;
  $("run").classList.toggle("no-shots", run.unit !== "shots");
  $("rate").textContent = rate ? (rate < 10 ? rate.toFixed(1) : count(rate)) : "–";
  $("left").textContent = rate && run.kind === "tomography" ? duration((run.requested_shots - run.taken) / rate) : "–";
  $("lag").textContent = lag(run);
  const total = run.steps || run.requested_shots;
  Object.assign($("progress"), {max: total || 1, value: run.steps_done || run.taken, hidden: !total});
  showSteps(run);
  redraw($("warnings"), run.warnings, () => run.warnings.map((text) => element("p", {className: "warning"}, text)));
  redraw($("tables"), run.tables, () => run.tables.map(tableCard));
  redraw($("provenance"), run.provenance, () => definitions(Object.entries(run.provenance)));
  for (const each of $("downloads").children) each.disabled = !run.batches;
}

async function showHistory() {
  const {runs, total} = await api(`runs?first=${view.first}&most=${PAGE}`);
  $("newer").hidden = !view.first;
  $("more").hidden = view.first + runs.length >= total;
  const tick = (run) => element("input", {
    type: "checkbox", checked: view.compared.includes(run), ariaLabel: `Compare ${run}`,
    onchange: ({target}) => {
      view.compared = [...view.compared.filter((other) => other !== run), ...(target.checked ? [run] : [])].slice(-2);
    },
  });
  const note = (run) => element("input", {
    type: "text", value: run.note ?? run.error, ariaLabel: "Note", readOnly: view.status.role !== "control",
    onchange: ({target}) => act("set_note", {run: run.run, note: target.value}),
  });
  if (document.activeElement.type !== "text") {
    redraw($("history"), [runs, view.compared], () => [
      table(["", "Run", "Submitted", "State", "Status", "Taken", "Fidelity", "Note"], runs.map((run) => [
        tick(run.run), link(run.run), run.created_s ? new Date(run.created_s * 1000).toLocaleString("sv").slice(0, 16) : "",
        `${run.state ?? ""} ${labels(run)}${run.simulated && !view.status.simulated ? " (simulated)" : ""}`,
        badge(run.status), run.steps ? "" : `${count(run.taken)} ${run.unit ?? ""}`, run.analysis === "failed" ? "analysis failed" : run.fidelity, note(run),
      ])),
    ]);
  }
  $("comparison").hidden = view.compared.length < 2;
  if (view.compared.length < 2) return;
  const both = await api(`compare?${new URLSearchParams({a: view.compared[0], b: view.compared[1]})}`);
  redraw($("comparison-table"), both.table, () => [tableCard(both.table)]);
  await drawFigures($("comparison-figures"), both.figures);
}

async function refreshNumbers() {
  let lost = false;
  try {
    // Asked for together, so that the numbers wait for one round trip and not two.
    const known = view.page === "run" && view.run?.run, early = known && api(`runs/${known}`).catch(() => null);
    const status = await api(`status?most=${2 * PAGE}`);
    view.status = status;
    $("login").hidden = true;
    showStation(status);
    if (view.page === "queue") showQueue(status);
    if (view.page === "instruments") showInstruments(status);
    if (view.page === "run") await showRun(status, await early);
  } catch (error) {
    lost = !(error instanceof Refusal);
    if (!lost && $("login").hidden) say(error.message);
  }
  $("lost").hidden = !lost;
  document.body.classList.toggle("stale", lost);
}

async function refreshPlots() {
  if (!view.status || !$("lost").hidden || !$("login").hidden || document.hidden) return;
  if (view.page === "history") await showHistory();
  if (view.page === "calibration") await showCalibration();
  const run = view.run, step = $("step").value || (run?.plotted_steps.at(-1) ?? "");
  const version = run && [run.run, run.batches, run.estimates, run.analysis, step].join();
  if (view.page !== "run" || version === view.drawn) return;
  const onlyInSight = run.status === "running" && ++view.rounds % 8 > 0;
  await drawFigures($("figures"), await api(`runs/${run.run}/figures?${new URLSearchParams({step})}`), onlyInSight);
  view.drawn = onlyInSight ? null : version;
}

// The next round starts only when the last has ended, so a slow browser asks less often and nothing piles up.
async function keep(refresh, pause) {
  for (;;) {
    await refresh().catch((error) => error instanceof Refusal && say(error.message));
    await new Promise((resolve) => setTimeout(resolve, $("lost").hidden && $("login").hidden ? pause : 1000));
  }
}

async function submit(event) {
  event.preventDefault();
  const fields = Object.fromEntries(new FormData($("form")));
  const dry = event.submitter?.id === "dry-run";
  const body = {...fields, until_error: fields.until_error || null, dry_run: dry};
  for (const name of ["optimize", "keep_iq", "certify", "herald", "recalibrate"]) body[name] = name in fields;
  if (view.status.unit === "scans") Object.assign(body, {scans: body.shots, shots: undefined});
  $("form-result").textContent = "Checking…";
  try {
    const reply = await api("submit", body);
    $("form-result").textContent = !dry ? `Submitted as ${reply.run}.` : [
      `About ${duration(reply.duration_s)}${reply.qubit_names ? ` on ${reply.qubit_names.join(", ")}` : ""}.`,
      ...Object.entries(reply.memory).map(([name, use]) => `${name}: ${Object.entries(use).map(([what, n]) => `${count(n)} ${what.replace("_", " ")}`).join(", ")}`),
      ...(reply.violations.length ? reply.violations : ["No limit is violated."]),
      ...reply.warnings,
      ...(reply.circuit ? ["Circuit as played:", reply.circuit] : []),
    ].join("\n");
    if (!dry && !view.status.queue.some((run) => run.run !== reply.run)) location.hash = "live";
  } catch (error) {
    $("form-result").textContent = error.message;
  }
}

async function download({target}) {
  if (!target.dataset.file) return;
  try {
    const run = view.run.run, href = URL.createObjectURL(await (await request(`runs/${run}/files/${target.dataset.file}`)).blob());
    element("a", {href, download: `${run}-${target.dataset.file}`}).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  } catch (error) {
    say(error.message);
  }
}

for (const op of ["pause", "resume", "abort"]) $(op).onclick = () => act(op, {run: view.run.run});
for (const [id, op] of Object.entries({off: "off", check: "check", hold: "pause", release: "resume", "release-only": "release"})) $(id).onclick = () => act(op);
for (const [id, everything] of [["calibrate", false], ["calibrate-all", true]]) {
  $(id).onclick = () => api("calibrate", {everything}).then(({run}) => { location.hash = `run/${run}`; }, (error) => say(error.message));
}
$("more").onclick = () => { view.first += PAGE; };
$("newer").onclick = () => { view.first = Math.max(view.first - PAGE, 0); };
$("downloads").onclick = download;
$("form").onsubmit = submit;
$("login").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.token = $("token").value.trim();
};
addEventListener("hashchange", route);
route();
keep(refreshNumbers, 100);
keep(refreshPlots, 700);
