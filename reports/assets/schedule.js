// One schedule of a shop as activities, and from those its Gantt chart and its dispatch lists.
"use strict";

const PAUSED_OPACITY = "73"; // hexadecimal, after a colour
const MOST_LISTED_AT_ONCE = 2000; // activities; beyond that, a dispatch list is made when it opens

/** All that the machines do, by machine and time. Times are in ticks. */
function activitiesOf({ operations, modes, machines }, row) {
  const activities = row.start.flatMap((start, operation) => {
    const mode = operations.leastMode[operation] + row.mode[operation];
    const machine = modes.machine[mode];
    const rank = row.position?.[operation] ?? start;
    const activity = (kind, from, length) => ({ kind, operation, mode, machine, rank, from, to: from + length });
    const switching = (kind, ticks) =>
      ticks?.[operation] >= 0 ? [activity(kind, ticks[operation], machines[kind][machine])] : [];
    const setup = activity("setup", start - row.setupLead[operation], row.setupLength[operation]);
    return [
      ...switching("warmUp", row.setupWarmUp),
      ...(setup.to > setup.from ? [{ ...setup, oldFamily: row.setupFrom[operation] }] : []),
      ...switching("shutDown", row.setupShutDown),
      ...switching("warmUp", row.warmUp),
      activity("process", start, row.length[operation]),
      ...switching("shutDown", row.shutDown),
    ];
  });
  return activities.sort((one, other) => one.machine - other.machine || one.rank - other.rank);
}

/** The stretches of an operation or setup between its pauses. */
function stretchesOf({ breaks, machines }, { machine, from, to }) {
  const pauses = breaks[machines.calendar[machine]].filter(([closes, opens]) => closes < to && opens > from);
  const edges = [from, ...pauses.flat(), to];
  const stretches = pauses.map((_, pause) => edges.slice(2 * pause, 2 * pause + 2));
  return [...stretches, edges.slice(-2)].filter(([begins, ends]) => ends > begins);
}

function titleOf({ operations, jobs, families }, { kind, operation, oldFamily }) {
  const job = operations.job[operation];
  if (kind === "process") return `${jobs.name[job]}, step ${operations.step[operation]}`;
  if (kind === "setup") return `Setup from ${families[oldFamily]} to ${families[jobs.family[job]]}`;
  return kind === "warmUp" ? "Switch on, warm up" : "Shut down";
}

/** What else there is to know of an activity, as short phrases. */
function remarksOn(shop, activity) {
  const { kind, operation, mode, from, to } = activity;
  if (kind !== "process" && kind !== "setup") return [];
  const { operations, jobs, modes, tickMinutes } = shop;
  const working = stretchesOf(shop, activity).reduce((sum, [begins, ends]) => sum + ends - begins, 0);
  const paused = working < to - from && `paused ${lengthOf((to - from - working) * tickMinutes)} while closed`;
  if (kind === "setup") return [paused].filter(Boolean);
  const job = operations.job[operation];
  const lateMinutes = to * tickMinutes - 60 * jobs.dueHours[job];
  const isLate = operations.job[operation + 1] !== job && jobs.due[job] && lateMinutes > 1e-3;
  return [
    operations.fixedStart[operation] >= 0 && (from === 0 ? "under way" : "fixed start"),
    modes.crew[mode] && `crew ${modes.crew[mode]}`,
    paused,
    jobs.due[job] && `due ${jobs.due[job]}`,
    isLate && `late by ${lengthOf(lateMinutes)}`,
  ].filter(Boolean);
}

function lengthOf(minutes) {
  const [hours, rest] = [Math.floor(Math.round(minutes) / 60), Math.round(minutes) % 60];
  return hours ? `${hours} h${rest ? ` ${rest} min` : ""}` : `${+minutes.toFixed(1)} min`;
}

/** Text that plotly shows as it is, like `charts.inert`. */
function inert(text) {
  return text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

function tooltipOf(shop, activity) {
  const { operations, jobs, families, modes, machines, clock } = shop;
  const { kind, operation, mode, machine, from, to } = activity;
  const family = families.length > 1 && `family ${families[jobs.family[operations.job[operation]]]}`;
  const facts = kind === "process" ? [family, `${machines.name[machine]}, ${modes.kw[mode]} kW`] : [];
  const lines = [...facts.filter(Boolean), timeSpan(from, to, clock), ...remarksOn(shop, activity)];
  return [`<b>${inert(titleOf(shop, activity))}</b>`, ...lines.map(inert)].join("<br>");
}

/** A list of the Gantt chart's pages, where it has several. */
function offerPagesOfMachines({ machines, rows }, onChange) {
  const firsts = machines.name.map((_, machine) => machine).filter((machine) => machine % rows === 0);
  if (firsts.length === 1) return;
  const options = firsts.map((first) => {
    const names = machines.name.slice(first, first + rows);
    return element("option", [`${names[0]} to ${names.at(-1)}`], { value: first });
  });
  const select = element("select", options, { id: "machines", onchange: onChange });
  const label = element("label", ["Machines"], { htmlFor: "machines" });
  document.getElementById("gantt").before(element("div", [label, select], { className: "controls" }));
}

/** Fills the chart with the page of machines that is chosen. */
function fillGantt(shop, everything) {
  const first = Number(document.getElementById("machines")?.value ?? 0);
  const activities = everything.filter(({ machine }) => machine >= first && machine < first + shop.rows);
  report.charts.gantt.layout.yaxis.range = [first + shop.rows - 0.5, first - 0.5];

  function fill(role, bars, tooltip = (bar) => tooltipOf(shop, bar)) {
    const trace = traceWith(role, "gantt") ?? {};
    trace.base = bars.map(({ from }) => from / shop.ticksPerSlot);
    trace.x = bars.map(({ from, to }) => (to - from) / shop.ticksPerSlot);
    trace.y = bars.map(({ machine }) => machine);
    trace.hovertext = bars.map(tooltip);
    return trace;
  }
  const ofKind = (wanted) => activities.filter(({ kind }) => kind === wanted);
  const parts = (activity) => stretchesOf(shop, activity).map(([from, to]) => ({ from, to, machine: activity.machine, of: activity }));

  const work = ofKind("process").sort((one, other) => one.operation - other.operation);
  const operations = fill("operations", work);
  operations.all ??= { colours: operations.marker.color, names: operations.names, inks: operations.insidetextfont.color };
  const { colours, names, inks } = operations.all;
  operations.names = work.map(({ operation }) => names[operation]);
  operations.insidetextfont.color = work.map(({ operation }) => inks[operation]);
  const stretches = work.map(parts);
  const isPaused = work.map(({ from, to }, bar) => to > from && stretches[bar][0].to - stretches[bar][0].from < to - from);
  operations.marker.color = work.map(({ operation }, bar) => colours[operation] + (isPaused[bar] ? PAUSED_OPACITY : ""));
  const shown = stretches.filter((_, bar) => isPaused[bar]).flat();
  fill("stretches", shown, () => "").marker.color = shown.map((part) => colours[part.of.operation]);
  fill("setups", ofKind("setup").flatMap(parts), (part) => tooltipOf(shop, part.of));
  fill("warmUp", ofKind("warmUp"));
  fill("shutDown", ofKind("shutDown"));

  // A machine that is shut down anywhere is one that can be switched off.
  const switched = new Set(ofKind("shutDown").map(({ machine }) => machine));
  const idle = activities.flatMap(({ kind, machine, to }, place) => {
    const next = activities[place + 1];
    return switched.has(machine) && kind !== "shutDown" && next.from > to ? [{ machine, from: to, to: next.from }] : [];
  });
  fill("idle", idle, ({ from, to }) => `<b>Switched on, idle</b><br>${timeSpan(from, to, shop.clock)}`);
}

function element(tag, children, properties = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function dispatchTable(shop, activities) {
  const { times, days } = shop.clock;
  const rows = activities.map((activity) => {
    const { kind, mode, from, to } = activity;
    const cells = [
      `${days[from]} ${times[from]}`,
      `${days[to] === days[from] ? "" : days[to]} ${times[to]}`,
      titleOf(shop, activity),
      kind === "process" ? lengthOf(shop.modes.minutes[mode]) : "",
      remarksOn(shop, activity).join("; "),
    ];
    const className = kind === "process" ? "process" : "aside";
    return element("tr", cells.map((cell) => element("td", [cell.trim()])), { className });
  });
  const header = ["Start", "End", "Do", "Takes", "Notes"].map((cell) => element("th", [cell], { scope: "col" }));
  const table = element("table", [element("thead", [element("tr", header)]), element("tbody", rows)]);
  return element("div", [table], { className: "scroller" });
}

/** A folded list for each machine that has work. Those that were open stay so. */
function fillDispatchLists(shop, activities, point) {
  const place = document.getElementById("dispatch");
  const opened = new Set([...place.querySelectorAll("details[open]")].map((list) => list.machine));
  const byMachine = new Map(activities.map(({ machine }) => [machine, []]));
  activities.forEach((activity) => byMachine.get(activity.machine).push(activity));
  const lists = [...byMachine].map(([machine, own]) => {
    const count = own.filter(({ kind }) => kind === "process").length;
    const about = `${count} operation${count === 1 ? "" : "s"} · ${place.dataset.study}, schedule ${point}`;
    const summary = element("summary", [shop.machines.name[machine], element("span", [about])]);
    const list = element("details", [summary], { machine, open: opened.has(machine) });
    list.fill = list.ontoggle = () => list.children.length > 1 || list.append(dispatchTable(shop, own));
    if (activities.length <= MOST_LISTED_AT_ONCE) list.fill();
    return list;
  });
  place.replaceChildren(...lists);
}

function offerToPrintDispatchLists() {
  let folded = [];
  addEventListener("beforeprint", () => {
    folded = [...document.querySelectorAll("#dispatch details:not([open])")];
    folded.forEach((list) => list.fill());
    folded.forEach((list) => (list.open = true));
  });
  addEventListener("afterprint", () => {
    folded.forEach((list) => (list.open = false));
    document.body.classList.remove("only-dispatch");
  });
  document.getElementById("print-dispatch").addEventListener("click", () => {
    document.body.classList.add("only-dispatch");
    print();
  });
}
