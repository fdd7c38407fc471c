// Puts the page together.

const byId = (id) => document.getElementById(id);
const menu = byId("solution");
const front = new Front(byId("front"), choose);
const after = new Network(byId("after"));
const zones = data.zones && new Zones(byId("zones"), byId("losers"));
const answers = byId("answers");

function show(design) {
  menu.value = design.number;
  front.mark(design);
  showFigures(design);
  const heading = `${data.existing ? "After: solution" : "Solution"} ${design.number}`;
  byId("after").querySelector("h2").textContent = `${heading}, ${design.lines.length} lines`;
  after.show(design);
  zones?.show(design);
  if (answers) showVerdict(design);
}

function choose(design) {
  show(design);
  after.map.redraw();
  zones?.maps.forEach((map) => map.redraw());
}

for (const { number } of data.designs) {
  const words = `Solution ${number}${number === data.knee ? " (the knee)" : ""}`;
  menu.append(html("option", { value: number }, words));
}
menu.addEventListener("change", () => choose(data.designs[menu.selectedIndex]));
byId("choice").hidden = data.designs.length < 2 && !data.existing;
if (data.existing) {
  new Network(byId("before")).show(data.existing);
  byId("before").querySelector("h2").append(`, ${data.existing.lines.length} lines`);
}
if (byId("scatter") && data.fitPoints) drawScatter(byId("scatter"), data.fitPoints);
show(data.designs[0]);
view.reset();
addEventListener("resize", () => view.redraw());
