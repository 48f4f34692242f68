// Polls the monitor's routes and keeps the page up to date. It holds no state that the store doesn't.
import {NoAnswer, Refusal, act, api, report, say, showFault} from "./api.js";
import {$, badge, count, definitions, drawFigures, duration, element, labels, quantity, redraw, table, tableCard} from "./draw.js";
import {showForm} from "./form.js";
import {showRun, showSweep} from "./run.js";

const PAGE = 50;
const PAGES = ["run", "sweep", "queue", "history", "calibration", "instruments"];
const view = {page: "run", chosen: null, followed: null, run: null, drawn: null, rounds: 0, first: 0, compared: [], status: null};

const button = (label, op, body, more = {}) => element("button", {onclick: () => act(op, body), ...more}, label);
const link = (run) => element("a", {href: `#run/${run}`}, run);

function route() {
  const [page, ...rest] = location.hash.slice(1).split("/");
  if (page.startsWith("token=")) {
    sessionStorage.token = page.slice(6);
    history.replaceState(null, "", "#live");
  }
  view.page = PAGES.includes(page) ? page : "run";
  view.chosen = rest[0] ?? null;
  view.drawn = null;
  for (const tab of document.querySelectorAll("nav a")) tab.classList.toggle("current", tab.dataset.page === view.page && !view.chosen);
  for (const each of PAGES) $(`page-${each}`).hidden = each !== view.page;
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
  showForm(status);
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

async function showCalibration() {
  const {tables} = await api("calibration");
  redraw($("calibration"), tables, () => tables.map(tableCard));
}

async function followRun(status, early) {
  const underWay = status.active ?? status.queue.find((run) => run.taken)?.run ?? status.pushed.at(-1);
  if (underWay) view.followed = underWay;
  else if (status.latest !== view.latest && !status.queue.some((run) => run.run === status.latest)) view.followed = status.latest;
  view.latest = status.latest;
  const id = view.chosen ?? view.followed ?? status.latest;
  $("no-run").hidden = Boolean(id);
  if (!id) return;
  const run = early?.run === id ? early : await api(`runs/${encodeURIComponent(id)}`);
  view.run = run;
  showRun(run, status);
}

// The points of a sweep that stand together share one row.
function withSweepsJoined(runs) {
  const groups = [];
  for (const run of runs) {
    if (run.sweep && groups.at(-1)?.[0].sweep?.id === run.sweep.id) groups.at(-1).push(run);
    else groups.push([run]);
  }
  return groups;
}

const submitted = (run) => (run.created_s ? new Date(run.created_s * 1000).toLocaleString("sv").slice(0, 16) : "");

function sweepRow(runs) {
  const [run] = runs, {id, point, size} = run.sweep, complete = runs.filter((each) => each.status === "complete").length;
  return [
    "", element("a", {href: `#sweep/${id}`}, id), submitted(run), `${run.state} against ${Object.keys(point).join(", ")}`,
    runs.length < size ? `${runs.length} of its ${size} runs` : `${complete} of ${size} complete`,
    `${count(runs.reduce((total, each) => total + each.taken, 0))} ${run.unit}`, "", run.note,
  ];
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
      table(["", "Run", "Submitted", "State", "Status", "Taken", "Fidelity", "Note"], withSweepsJoined(runs).map(([run, ...others]) => run.sweep ? sweepRow([run, ...others]) : [
        tick(run.run), link(run.run), submitted(run),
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
  // Asked for together, so that the numbers wait for one round trip and not two. If this fails, it is asked again below.
  const known = view.page === "run" && view.run?.run, early = known && api(`runs/${known}`).catch(() => null);
  const status = await api(`status?most=${2 * PAGE}`);
  showLost(false);
  view.status = status;
  $("login").hidden = true;
  showStation(status);
  if (view.page === "queue") showQueue(status);
  if (view.page === "instruments") showInstruments(status);
  if (view.page === "run") await followRun(status, await early);
}

function showLost(isLost) {
  $("lost").hidden = !isLost;
  document.body.classList.toggle("stale", isLost);
}

async function refreshPlots() {
  if (!view.status || !$("lost").hidden || !$("login").hidden || document.hidden) return;
  if (view.page === "history") await showHistory();
  if (view.page === "calibration") await showCalibration();
  if (view.page === "sweep") await showSweep(await api(`sweeps/${encodeURIComponent(view.chosen)}`));
  const run = view.run, step = $("step").value || (run?.plotted_steps.at(-1) ?? "");
  const version = run && [run.run, run.batches, run.estimates, run.analysis, step].join();
  if (view.page !== "run" || !run || version === view.drawn) return;
  const onlyInSight = run.status === "running" && ++view.rounds % 8 > 0;
  await drawFigures($("figures"), await api(`runs/${run.run}/figures?${new URLSearchParams({step})}`), onlyInSight);
  view.drawn = onlyInSight ? null : version;
}

// The next round starts only when the last has ended, so a slow browser asks less often and nothing piles up.
async function keep(refresh, pause) {
  for (;;) {
    let rest = pause;
    try {
      await refresh();
    } catch (error) {
      rest = 1000;
      if (error instanceof NoAnswer) showLost(true);
      else if (!(error instanceof Refusal)) showFault(error);
      else if ($("login").hidden) say(error.message);
    }
    await new Promise((resolve) => setTimeout(resolve, rest));
  }
}

for (const op of ["pause", "resume", "abort"]) $(op).onclick = () => act(op, {run: view.run.run});
for (const [id, op] of Object.entries({off: "off", check: "check", hold: "pause", release: "resume", "release-only": "release"})) $(id).onclick = () => act(op);
for (const [id, everything] of [["calibrate", false], ["calibrate-all", true]]) {
  $(id).onclick = () => api("calibrate", {everything}).then(({run}) => { location.hash = `run/${run}`; }, report);
}
$("more").onclick = () => { view.first += PAGE; };
$("newer").onclick = () => { view.first = Math.max(view.first - PAGE, 0); };
$("dismiss").onclick = () => say("");
$("login").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.token = $("token").value.trim();
};
addEventListener("hashchange", route);
prefersDark.onchange = () => { view.drawn = null; };
route();
keep(refreshNumbers, 100);
keep(refreshPlots, 700);
