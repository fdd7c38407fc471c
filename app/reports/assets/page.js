// Puts the page together, and keeps it in step with what the reader chooses.

const isForABoard = Boolean(byId("answers"));
const stopsById = new Map(stops.map(({ id }, stop) => [id, stop]));

/** What is shown: the solution against today, and the number of a line or the id of a stop. */
const shown = { change: null, line: null, stop: null, answer: null };

const finder = new Finder(choose, () => remember(false));
const before = data.existing && new NetworkView("before", choose);
const after = new NetworkView("after", choose);
const zones = data.zones && new Zones(byId("zones"));
const front = data.search && new Front(byId("front"), chooseSolution);

/** Scrolls to a part of the page, and takes the keyboard there too. */
function goTo(part) {
  part.tabIndex = -1;
  part.focus({ preventScroll: true });
  part.scrollIntoView();
}

function remember(isNewStep) {
  // Beside a chosen line or stop, no view would mean the one that fits it.
  const isUsual = view.isWhole && !shown.answer;
  const state = { solution: shown.change.design.number, query: finder.box.value, line: shown.line, stop: shown.stop };
  address.write({ ...state, view: isUsual ? null : view }, isNewStep);
}

function showSolution(number) {
  const design = data.designs.find((other) => String(other.number) === String(number)) ?? data.designs[0];
  if (design === shown.change?.design) return;
  const change = (shown.change = new Change(design));
  const name = isForABoard ? "the proposal" : `solution ${design.number}`;
  finder.index(change);
  before?.show(change, isForABoard ? "Before: today" : "Before: the existing network");
  after.show(change, data.existing ? `After: ${name}` : capitalised(name));
  zones?.show(change);
  showLineCards(change, choose);
  if (data.existing) showLostStops(change, choose);
  if (isForABoard) [showBoard, showGroups, showTotals, showPeriods].forEach((show) => show(change));
  if (!front) return;
  byId("solution").value = design.number;
  front.mark(design);
  showMetrics(design);
}

/** Says what becomes of a line or a stop, and marks it. One that is unknown clears the choice. */
function showChoice({ line = null, stop = null }) {
  const { change } = shown;
  shown.line = change.numbers.includes(line) ? line : null;
  shown.stop = shown.line === null && stopsById.has(stop) ? stop : null;
  shown.answer = null;
  if (shown.line !== null) shown.answer = lineAnswer(change, line, choose);
  if (shown.stop !== null) shown.answer = stopAnswer(change, stopsById.get(stop), choose);
  const { answer } = shown;
  for (const side of present([before, after])) side.marks = answer?.[side.side];
  byId("answer").hidden = !answer;
  const clear = html("button", { click: () => choose({}) }, "Show all lines");
  refill(byId("answer"),
    ...(answer ? [html("div", { class: "bar" }, html("h3", {}, answer.headline), clear), ...answer.words] : []));
  const title = answer?.details && html("div", { class: "title" }, ...lineTitle(change, line));
  refill(byId("chosen-line"), title ? html("article", { class: "card line-card" }, title, ...answer.details) : null);
}

function lookAtChoice() {
  if (shown.answer) view.fit(shown.answer.points, shown.answer.margin);
  else view.set();
}

function choose(choice) {
  showChoice(choice);
  lookAtChoice();
  view.redraw();
  remember(true);
  goTo(byId(shown.answer ? "answer" : "networks"));
}

function chooseSolution(number) {
  // The parts above change their heights, and the menu must stay under the reader's hand.
  const top = byId("solutions").getBoundingClientRect().top;
  showSolution(number);
  showChoice(shown);
  view.redraw();
  remember(true);
  scrollBy(0, byId("solutions").getBoundingClientRect().top - top);
}

function followAddress() {
  const state = address.read();
  clearTimeout(address.timer);
  showSolution(state.solution);
  showChoice(state);
  finder.box.value = state.query;
  finder.close();
  if (state.view) view.set(state.view.centre, state.view.zoom);
  else lookAtChoice();
  view.redraw();
}

/** Paper gets the whole network, whatever is zoomed into or picked out on the screen. */
function printWhole() {
  const { centre, zoom } = view;
  const sides = present([before, after]);
  sides.forEach((side) => (side.marks = null));
  view.isPrinting = true;
  view.set();
  view.redraw();
  const restore = () => {
    sides.forEach((side) => (side.marks = shown.answer?.[side.side]));
    view.isPrinting = false;
    view.set(centre, zoom);
    view.redraw();
  };
  addEventListener("afterprint", restore, { once: true });
}

function offerSolutions() {
  const menu = filled(byId("solution"), { change: () => chooseSolution(menu.value) });
  for (const { number } of data.designs) {
    menu.append(html("option", { value: number },
      `Solution ${number}${number === data.search.knee ? " (the knee)" : ""}`));
  }
  byId("choice").hidden = data.designs.length < 2 && !data.existing;
}

// These are buttons, since a link to a part of the page would overwrite the state in the address.
for (const part of document.querySelectorAll("section[data-name]")) {
  document.querySelector("nav").append(link(part.dataset.name, () => goTo(part)));
}
byId("on-the-tables").textContent = onTheTables();
if (front) offerSolutions();
if (byId("scatter") && data.fit.points) drawScatter(byId("scatter"), data.fit.points);
view.moved = () => remember(false);
followAddress();
if (shown.answer) goTo(byId("answer"));
addEventListener("popstate", followAddress);
addEventListener("resize", () => view.redraw());
addEventListener("beforeprint", printWhole);
