"""Reading and using a page that is open in the browser."""


def drawn(page, network="after"):
    return page.eval_on_selector_all(
        f"#{network} .line", "all => all.map(l => l.getAttribute('d'))"
    )


def cells(page, rows):
    texts = "all => all.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.eval_on_selector_all(rows, texts)


def look_up(page, query):
    """Type a query and take its first hit. Return what the page then says."""
    page.fill("#query", query)
    page.press("#query", "Enter")
    return words(page, "#answer")


def words(page, part):
    """The visible text of a part of the page, with plain single spaces."""
    return " ".join(page.inner_text(part).split())
