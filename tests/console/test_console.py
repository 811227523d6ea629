"""The console in use, while all three museums are up."""

import csv
import re

from playwright.sync_api import expect

REFUSED = "status of 400"
BIRDS = [
    "Dodo skeleton",
    "Emperor penguin egg",
    "Aquila reale",
    "Riesenmoa",
    "Afrikanischer Strauß",
]


def titles(page):
    return page.locator(".results a")


def search(page, query):
    page.get_by_role("combobox", name="Query").fill(query)
    page.keyboard.press("Enter")


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def tab_to(page, target):
    target.wait_for()
    for _ in range(40):
        page.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            return
    raise AssertionError(f"Tab does not reach {target}")


def test_search_lists_titles_from_all_peers_and_then_the_age_of_the_cache(london):
    page = london.page
    search(page, "Bird")
    expect(titles(page)).to_have_text(BIRDS)
    page.reload()
    expect(page.locator(".provenance")).to_contain_text(re.compile(r"cache, up to \d+ second"))
    page.get_by_role("button", name="Refresh").click()
    expect(page.locator(".provenance")).to_have_text("CompleteUp to date")


def test_completion_writes_a_label_unless_it_is_ambiguous(london, tolerated):
    page = london.page
    field = page.get_by_role("combobox", name="Query")
    field.fill("Bird OR roman co")
    page.get_by_role("option", name="Roman coin").click()
    expect(field).to_have_value('Bird OR "Roman coin"')

    field.fill("scul@rome")
    page.get_by_role("option", name="Scultura@rome").click()
    expect(field).to_have_value("Scultura@rome")

    tolerated.append(REFUSED)
    field.fill("sea")
    with page.expect_response(re.compile("term=seal")):
        page.get_by_role("option", name="L:4").click()
    page.keyboard.press("Enter")
    expect(page.get_by_text("Nothing matches")).to_be_visible()
    expect(field).to_have_value("L:4")


def test_pages_have_links_and_back_returns_to_the_same_result(london):
    page = london.visit("query?q=L:1")
    expect(titles(page)).to_have_count(25)
    page.get_by_role("button", name="Next").click()
    page.get_by_role("link", name="Denarius 49").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Denarius 49")
    page.go_back()
    expect(page.get_by_role("link", name="Denarius 49")).to_be_focused()
    expect(page.get_by_role("link", name="Denarius 49")).to_be_in_viewport()
    page.go_back()
    expect(titles(page).first).to_have_text("Denarius 0")
    london.visit("query?q=L:1&page=99")
    expect(titles(page)).to_have_text([f"Denarius {n}" for n in range(50, 60)])


def test_the_csv_has_every_page(london):
    page = london.visit("query?q=L:1")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    assert download.value.suggested_filename == "L-1.csv"
    rows = list(csv.reader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert rows == [["object", "title"], *([f"coin:{n:02}", f"Denarius {n}"] for n in range(60))]


def test_an_object_shows_descriptions_and_a_proof_that_reads_upwards(london):
    page = london.visit("query?q=Bird")
    page.get_by_role("link", name="Riesenmoa").click()
    expect(region(page, "berlin").get_by_role("list", name="Tagged")).to_have_text("Moa")
    expect(region(page, "london").get_by_role("list", name="Implied")).to_contain_text("Bird")
    expect(page.locator(".step")).to_have_count(6)
    expect(page.locator(".edge")).to_have_count(6)
    box = {
        step.locator(".claim").text_content(): step.bounding_box()
        for step in page.locator(".step").all()
    }
    heights = [box[name]["y"] for name in ("Bird", "Alato", "Vogel", "Laufvogel", "Moa")]
    assert heights == sorted(set(heights))
    left, right = sorted((box["Alato"], box["Animale"]), key=lambda sides: sides["x"])
    assert left["x"] + left["width"] < right["x"]

    region(page, "berlin").get_by_role("link", name="Laufvogel").click()
    expect(page.locator(".step .claim")).to_have_text(["Laufvogel", "Moa"])


def test_a_failed_proof_shows_the_conjunct_that_fails(london):
    page = london.visit("object?id=art:winged-victory&q=Bird")
    expect(page.locator(".verdict")).to_contain_text("Does not match")
    expect(page.locator(".step.fails .claim")).to_have_text(["Bird", "AND", "Animale"])
    expect(page.locator(".step.tag .claim")).to_have_text("Alato")


def test_a_conjunctive_mapping_grows_the_answer_until_it_is_removed(london):
    page = london.visit("query?q=Sculpture")
    expect(titles(page)).to_have_text(["Owl in bronze"])
    london.visit("mappings?peer=rome")
    for name in ("Alato", "Scultura", "Sculpture"):
        page.locator(".columns").get_by_role("checkbox", name=name).check()
    expect(region(page, "New mapping")).to_contain_text("This would add 1 object.")
    page.get_by_role("button", name="Add mapping").click()
    remove = page.get_by_role("button", name="Remove Alato@rome & Scultura@rome <= Sculpture")
    expect(remove).to_be_visible()
    page.go_back()
    expect(titles(page)).to_have_text(["Owl in bronze", "Vittoria alata"])
    page.go_forward()
    remove.click()
    expect(remove).to_have_count(0)
    page.go_back()
    expect(titles(page)).to_have_text(["Owl in bronze"])


def test_a_suggestion_applies_once_accepted_and_can_be_undone(london, museums):
    page, client = london.visit("mappings?peer=rome"), museums["london"].client
    accept = page.get_by_role("button", name="Accept Fossil@rome <= Fossil")
    expect(page.get_by_role("listitem").filter(has=accept)).to_contain_text("Adds 1 object")
    assert client.query("Fossil")["objects"] == []
    accept.click()
    expect(region(page, "Current mappings")).to_contain_text("Fossil@rome <= Fossil")
    expect(accept).to_have_count(0)
    assert client.query("Fossil")["objects"] == ["specimen:ammonite"]
    page.get_by_role("button", name="Undo").click()
    expect(accept).to_be_visible()
    assert client.query("Fossil")["objects"] == []


def test_suggestions_are_accepted_and_rejected_in_bulk_by_keyboard(london, museums):
    ours, theirs = museums["london"].client, museums["rome"].client
    names = ["Amber", "Basalt", "Chalk", "Dolomite"]
    for client in (ours, theirs):
        client.add_rule(f"{' | '.join(names)} <= {'Rock' if client is ours else 'Roccia'}")
    theirs.tag("rock:1", "Amber")
    rules = [f"{name}@rome <= {name}" for name in names]

    def stored(**given):
        found = ours.call("GET", "mappings", {"peer": "rome", **given})["mappings"]
        return [mapping["rule"] for mapping in found if mapping["rule"] in rules]

    page = london.visit("mappings?peer=rome")
    boxes = [page.get_by_role("checkbox", name=f"Select {rule}") for rule in rules]
    row = page.get_by_role("listitem").filter(has=boxes[0])
    expect(row).to_contain_text("Roccia › Amber")
    expect(row).to_contain_text("1 object: rock:1")
    boxes[1].focus()
    for key in "xjxr":
        page.keyboard.press(key)
    expect(region(page, "Rejected")).to_contain_text(rules[2])
    expect(boxes[3]).to_be_focused()
    assert (stored(), stored(rejected=True)) == ([], rules[1:3])
    page.keyboard.press("a")
    expect(region(page, "Current mappings")).to_contain_text(rules[3])
    for box in (boxes[3], boxes[1]):
        expect(page.locator("[aria-busy]")).to_have_count(0)
        page.keyboard.press("u")
        expect(box).to_be_visible()
    assert (stored(), stored(rejected=True)) == ([], [])


def test_each_taxonomy_keeps_its_place_while_the_other_moves(london):
    page = london.visit("mappings?peer=rome")
    theirs, ours = region(page, "Terms of rome"), region(page, "Your terms")
    theirs.get_by_role("link", name="narrower than Scultura").click()
    ours.get_by_role("link", name="narrower than Cabinet").click()
    ours.get_by_role("button", name="Next").click()
    page.reload()
    expect(theirs.locator(".term span")).to_have_text(["Scultura", "Statua"])
    expect(ours.locator(".beneath span")).to_have_text([f"Drawer{n}" for n in range(50, 60)])
    theirs.get_by_role("searchbox").fill("lup")
    expect(theirs.locator(".term span")).to_have_text(["Lupo"])
    page.go_back()
    expect(theirs.locator(".term span")).to_have_text(["Scultura", "Statua"])


def test_a_peer_that_refuses_browsing_can_be_mapped_by_a_written_rule(london, tolerated):
    tolerated.append(REFUSED)
    page = london.visit("mappings?peer=berlin")
    expect(region(page, "Terms of berlin")).to_contain_text("does not let others browse")
    page.get_by_role("textbox", name="Rule").fill("Moa@berlin <= Fossil")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Remove Moa@berlin <= Fossil").click()
    expect(region(page, "Current mappings")).to_contain_text("None yet")


def test_mistakes_in_a_query_are_pointed_out(london, tolerated):
    tolerated.append(REFUSED)
    page = london.page
    search(page, "Bird AND ) Dodo")
    expect(page.get_by_role("alert")).to_contain_text("Column 10: expected a term")
    assert page.locator("pre").text_content() == "Bird AND ) Dodo\n         ^"
    search(page, "Animal AND Pengiun")
    expect(page.get_by_role("alert")).to_contain_text("Unknown term Pengiun")
    page.get_by_role("link", name="Animal AND Penguin").click()
    expect(titles(page)).to_have_text(["Emperor penguin egg"])
    search(page, "roman coin")
    page.get_by_role("link", name='"roman coin"').click()
    expect(page.get_by_role("heading", name="60 objects")).to_be_visible()
    search(page, "Drago@rome")
    expect(page.get_by_role("note")).to_contain_text("rome does not know the term Drago")


def test_the_keyboard_is_enough(london):
    page = london.page
    keys = page.keyboard
    expect(page.get_by_role("combobox", name="Query")).to_be_focused()
    keys.type("peng")
    page.get_by_role("option", name="Penguin").wait_for()
    for key in ("ArrowDown", "Enter", "Enter"):
        keys.press(key)
    tab_to(page, page.get_by_role("link", name="Emperor penguin egg"))
    keys.press("Enter")
    expect(page.locator(".verdict")).to_contain_text("Matches")

    tab_to(page, page.get_by_role("link", name="Mappings"))
    keys.press("Enter")
    tab_to(page, page.get_by_role("checkbox", name="Alato"))
    keys.press("ArrowDown")
    keys.press("ArrowRight")
    expect(page.locator(".opened").get_by_role("checkbox", name="Animale")).to_be_focused()
    keys.press("End")
    keys.press("Space")
    tab_to(page, region(page, "Your terms").get_by_role("checkbox").first)
    keys.press("ArrowDown")
    keys.press("Space")
    tab_to(page, page.get_by_role("button", name="Add mapping"))
    keys.press("Enter")
    remove = page.get_by_role("button", name="Remove Lupo@rome <= Animal")
    tab_to(page, remove)
    keys.press("Enter")
    expect(remove).to_have_count(0)


def test_markup_in_labels_and_titles_shows_as_text(london, markup):
    page = london.page
    page.get_by_role("combobox", name="Query").fill("onerror")
    expect(page.get_by_role("option")).to_contain_text(markup)
    for place, selectors in {
        "query?q=L:2": [".results a", ".results .chip"],
        "object?id=odd:markup&q=L:2": ["h1", ".description .chip", ".step title"],
        "mappings?our-find=onerror": [".peer-own .term"],
    }.items():
        london.visit(place)
        for selector in selectors:
            expect(page.locator(selector)).to_contain_text(markup)
        expect(page.locator("main img, main b")).to_have_count(0)


def test_every_view_fits_a_dark_phone(museums, open_console):
    size = {"width": 320, "height": 640}
    console = open_console(museums["london"], viewport=size, color_scheme="dark")
    long_id = museums["london"].client.query("L:5")["objects"][0]
    for place, ready in {
        "query": ".facts",
        "query?q=L:1": ".pager",
        "query?q=L:5": ".results a >> text=Donau",
        f"object?id={long_id}&q=L:5 AND NOT (Bird OR Mammal OR Sculpture)": ".step",
        "mappings?peer=rome": ".rules",
        "network": ".map",
    }.items():
        page = console.visit(place)
        page.locator(ready).first.wait_for()
        expect(page.locator("[aria-busy]")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"], place
    background = page.evaluate("getComputedStyle(document.body).backgroundColor")
    assert max(map(int, re.findall(r"\d+", background))) < 64


def test_the_network_shows_mappings_publishing_and_the_check(london):
    page = london.visit("network")
    expect(page.locator(".map .tie")).to_have_count(2)
    peers = region(page, "Peers").get_by_role("listitem")
    expect(peers).to_contain_text(["It maps 1 of your terms", "You map 1 of its terms"])
    expect(region(page, "Publishing")).to_contain_text(re.compile(r"Up to date: \d+ entries"))
    expect(region(page, "Shared namespaces")).to_contain_text(
        re.compile(r"global.*berlin.*Counted")
    )
    page.get_by_role("button", name="Check now").click()
    expect(region(page, "Health check")).to_contain_text("No problems found")
    page.locator(".map a", has_text="rome").locator("circle").click(position={"x": 22, "y": 6})
    expect(region(page, "Terms of rome")).to_be_visible()
