// The search box, which finds the lines and stops of both networks.

const MOST_HITS = 30;
/** "University" finds "Univ", but not "U". */
const SHORTEST_ABBREVIATION = 3;
/** Letters that Unicode does not take apart into a plain letter and an accent. */
const PLAIN_LETTERS = { ß: "ss", æ: "ae", œ: "oe", ø: "o", đ: "d", ð: "d", ł: "l", ı: "i", þ: "th", ς: "σ" };

/** A text without its case, accents and punctuation. One that is all punctuation keeps that. */
function folded(text) {
  const bare = text.normalize("NFKD").toLowerCase().replace(/\p{M}|['’]/gu, "");
  const plain = bare.replace(/[ßæœøđðłıþς]/g, (letter) => PLAIN_LETTERS[letter]);
  return plain.replace(/[^\p{L}\p{N}]+/gu, " ").trim() || plain.trim();
}

/** How well a query matches an entry, from 0 for the best, or null if it does not. */
function rankOf({ keys, names }, query) {
  if (keys.includes(query)) return 0;
  if (keys.some((key) => unpadded(key) === unpadded(query))) return 1;
  if (names.includes(query)) return 2;
  if ([...keys, ...names].some((text) => unpadded(text).startsWith(query) || text.startsWith(query))) return 3;
  // "Main and Elm" is written for "Main & Elm", whose sign has been folded away.
  const words = query.split(" ").filter((word, place) => word !== "and" || !place);
  const texts = names.map((name) => ` ${name} ${keys.join(" ")}`);
  if (texts.some((text) => words.every((word) => text.includes(` ${word}`)))) return 4;
  if (texts.some((text) => words.every((word) => text.includes(word)))) return 5;
  const abbreviates = (word) => (part) => part.length >= SHORTEST_ABBREVIATION && word.startsWith(part) && isNaN(part);
  const holds = (text) => (word) => text.includes(` ${word}`) || text.split(" ").some(abbreviates(word));
  return texts.some((text) => words.every(holds(text))) ? 6 : null;
}

const stopEntries = stops.map(({ members = [], renamed, ...itself }, stop) => {
  const signs = present([itself, renamed, ...members]);
  return {
    stop,
    label: itself.name,
    keys: present(signs.flatMap(({ id, code }) => [id, code])).map(folded),
    names: signs.map(({ name }) => folded(name)),
  };
});

function lineEntry(change, number) {
  const lines = present([...change.linesOf(number), change.othersOf(number)]);
  const branches = lines.flatMap((line) => line.branches?.map((branch) => branch.route) ?? [line.cells.route]);
  const names = present([number, ...lines.map((line) => line.name), ...branches]);
  return { line: number, label: number, keys: [folded(number)], names: distinct(names).map(folded) };
}

class Finder {
  /** `choose` takes the `{line}` or the `{stop}` that is picked, and `typed` hears of each edit. */
  constructor(choose, typed) {
    this.choose = choose;
    this.hits = [];
    const input = () => {
      this.open();
      typed();
    };
    const keydown = (event) => this.followKey(event);
    this.box = filled(byId("query"), { input, keydown, click: () => this.open(), blur: () => this.close() });
    // Pressing on a hit must not take the focus from the box, which would close the list first.
    filled(byId("dropdown"), { mousedown: (event) => event.preventDefault() });
  }

  index(change) {
    this.change = change;
    this.lineEntries = change.numbers.map((number) => lineEntry(change, number));
  }

  /** The best matches first. A line that has the very number comes before any stop. */
  find(text) {
    const query = folded(text);
    const [, kind, rest] = query.match(/^(line|route|bus|stop) (.+)/) ?? [];
    const ranked = (entries, isOfTheKind) => entries.map((entry) => {
      const ranks = present([rankOf(entry, query), isOfTheKind && rankOf(entry, rest)]);
      return { entry, rank: Math.min(...ranks) };
    });
    const lines = ranked(this.lineEntries, Boolean(kind) && kind !== "stop");
    for (const hit of lines) {
      // Two numbers may fold alike, as "2" and "+2" do. That which is typed exactly wins.
      if (hit.rank <= 1) hit.rank -= hit.entry.label === text.trim() ? 3 : 2;
    }
    const hits = [...lines, ...ranked(stopEntries, kind === "stop")].filter(({ rank }) => rank < Infinity);
    const isStop = ({ entry }) => Number("stop" in entry);
    hits.sort((a, b) => a.rank - b.rank || isStop(a) - isStop(b) || inNaturalOrder(a.entry.label, b.entry.label));
    return hits.map(({ entry }) => entry);
  }

  open() {
    if (!this.box.value.trim()) return this.close();
    const found = this.find(this.box.value);
    this.hits = found.slice(0, MOST_HITS);
    refill(byId("hits"), ...this.hits.map((entry, place) => this.option(entry, place)));
    const more = found.length > MOST_HITS ? ` The first ${MOST_HITS} are shown; type more to narrow them.` : "";
    byId("hit-count").textContent = found.length
      ? `${counted(found.length, "match", "matches")}.${more}` : "No line or stop has this name or number.";
    byId("dropdown").hidden = false;
    this.box.setAttribute("aria-expanded", true);
    this.activate(0);
  }

  close() {
    byId("dropdown").hidden = true;
    this.box.setAttribute("aria-expanded", false);
    this.box.removeAttribute("aria-activedescendant");
  }

  option(entry, place) {
    const words = "stop" in entry
      ? [html("strong", {}, entry.label), html("span", { class: "code" }, ` stop ${codeOf(stops[entry.stop])} `),
        html("span", { class: "quiet" }, stopFate(this.change, entry.stop))]
      : lineTitle(this.change, entry.line);
    return html("li", { id: `hit-${place}`, role: "option", click: () => this.pick(entry) }, ...words);
  }

  activate(place) {
    const options = [...byId("hits").children];
    this.active = clamp(place, 0, options.length - 1);
    options.forEach((option, other) => option.setAttribute("aria-selected", other === this.active));
    if (!options.length) return this.box.removeAttribute("aria-activedescendant");
    this.box.setAttribute("aria-activedescendant", options[this.active].id);
    options[this.active].scrollIntoView({ block: "nearest" });
  }

  pick(entry) {
    this.close();
    this.choose("stop" in entry ? { stop: stops[entry.stop].id } : { line: entry.line });
  }

  followKey(event) {
    const isOpen = !byId("dropdown").hidden;
    const step = own({ ArrowDown: 1, ArrowUp: -1 }, event.key);
    if (step && isOpen) this.activate(this.active + step);
    else if (step) this.open();
    else if (event.key === "Escape" && isOpen) this.close();
    else if (event.key === "Enter" && !event.isComposing) {
      if (!isOpen) this.open();
      if (this.box.value.trim() && this.hits.length) this.pick(this.hits[this.active]);
    } else return;
    event.preventDefault();
  }
}
