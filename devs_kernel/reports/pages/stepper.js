"use strict";
const byId = id => document.getElementById(id);
const run = JSON.parse(byId("data").textContent);
const slider = byId("slider"), last = run.steps.length - 1;
const marks = new Map();
for (const shape of document.querySelectorAll("[data-n]")) marks.set(Number(shape.dataset.n), shape);
let at = 0;

function add(parent, tag, words = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), {textContent: words, className}));
}

function light(step) {
  for (const shape of marks.values()) shape.classList.remove("on");
  for (const event of step.events) {
    for (const n of event.lit) marks.get(n)?.classList.add("on");
  }
  const first = document.querySelector(".diagram .box.on"), pane = first?.closest(".scroll");
  if (pane) {
    const box = first.getBoundingClientRect(), view = pane.getBoundingClientRect();
    if (box.left < view.left || box.right > view.right) pane.scrollLeft += box.left - view.left - 40;
    if (box.top < view.top || box.bottom > view.bottom) pane.scrollTop += box.top - view.top - 40;
  }
}

function showStates(step) {
  const states = run.parts.map(part => new Map(part.state)), changed = run.parts.map(() => new Set());
  for (const earlier of run.steps.slice(0, at + 1)) {
    for (const event of earlier.events) {
      for (const [name, value] of event.changes) states[event.part].set(name, value);
    }
  }
  for (const event of step.events) {
    for (const [name] of event.changes) changed[event.part].add(name);
  }
  const pane = byId("states"), active = new Set(step.events.map(event => event.part));
  pane.replaceChildren();
  run.parts.forEach((part, k) => {
    if (k >= run.listed && !active.has(k)) return;
    const entry = add(pane, "div", "", active.has(k) ? "on" : "");
    add(entry, "u", part.name);
    for (const [name, value] of states[k]) {
      add(entry, changed[k].has(name) ? "b" : "span", `\n  ${name}: ${value}`);
    }
  });
  pane.scrollTop = pane.querySelector(".on")?.offsetTop ?? 0;
}

function go(to) {
  at = slider.value = Math.max(0, Math.min(last, to));
  const step = run.steps[at], where = `${at ? `step ${at} of ${last}` : "start"}, t = ${step.shown}`;
  byId("where").textContent = where;
  slider.setAttribute("aria-valuetext", where);
  for (const end of ["x1", "x2"]) byId("cursor").setAttribute(end, `${100 * step.time / run.end}%`);
  byId("events").replaceChildren();
  for (const event of step.events) add(byId("events"), "div", event.words);
  if (!at) add(byId("events"), "div", "Every component is in its initial state.");
  light(step);
  showStates(step);
}

const moves = {first: () => 0, back: () => at - 1, forward: () => at + 1, last: () => last};
for (const [id, move] of Object.entries(moves)) byId(id).addEventListener("click", () => go(move()));
slider.max = last;
slider.addEventListener("input", () => go(Number(slider.value)));
document.addEventListener("keydown", event => {
  const move = {ArrowLeft: moves.back, ArrowRight: moves.forward}[event.key];
  if (!move || event.altKey || event.ctrlKey || event.metaKey) return;
  if (event.target === slider || event.target.closest?.(".scroll")) return;
  event.preventDefault();
  go(move());
});
byId("timeline").addEventListener("click", event => {
  const box = byId("timeline").getBoundingClientRect();
  const time = run.end * (event.clientX - box.left) / box.width;
  const gaps = run.steps.map(step => Math.abs(step.time - time));
  go(gaps.indexOf(Math.min(...gaps)));
});
go(0);
