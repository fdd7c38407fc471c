// The page's state in its address, so that a link, a reload and Back all lead to what was shown.

/** Browsers refuse an address that changes many times a second, as under a mouse wheel. */
const LEAST_GAP_MS = 350;
const MOST_CHANGES_AT_ONCE = 20;

const address = {
  recentChanges: 0,

  /** The state that the address holds. What it lacks or garbles is null. */
  read() {
    const given = new URLSearchParams(location.hash.slice(1));
    const [x, y, zoom] = (given.get("view") ?? "").split(",").map(Number);
    return {
      solution: given.get("solution"),
      query: given.get("q") ?? "",
      line: given.get("line"),
      stop: given.get("stop"),
      view: isKnown(x, y, zoom) ? { centre: [x, y], zoom } : null,
    };
  },

  /** A new step is one that Back undoes. Typing and moving the map only amend the last. */
  write({ solution, query, line, stop, view }, isNewStep) {
    const place = view && [...view.centre, view.zoom].map((value) => rounded(value, 3)).join(",");
    const parts = Object.entries({ solution: solution || null, q: query || null, line, stop, view: place });
    const hash = `#${new URLSearchParams(parts.filter(([, value]) => value !== null))}`.replaceAll("%2C", ",");
    clearTimeout(this.timer);
    if (hash === (location.hash || "#")) return;
    if (isNewStep || this.recentChanges < MOST_CHANGES_AT_ONCE) this.set(hash, isNewStep);
    else this.timer = setTimeout(() => this.set(hash, false), LEAST_GAP_MS);
  },

  set(hash, isNewStep) {
    this.recentChanges += 1;
    setTimeout(() => (this.recentChanges -= 1), LEAST_GAP_MS * MOST_CHANGES_AT_ONCE);
    try {
      history[isNewStep ? "pushState" : "replaceState"](null, "", hash);
    } catch (error) {
      // A page in a notebook's frame has no address of its own, and works without one.
      if (error.name !== "SecurityError") throw error;
    }
  },
};
