"""The console when a peer, the node or the sign-in is gone, or there is nothing yet."""

from playwright.sync_api import expect

from taxonet.cli.commands.ui import console_url


def test_a_stopped_peer_is_named_wherever_it_matters(london, museums):
    page = london.visit("query?q=Bird")
    expect(page.get_by_role("heading", name="5 objects")).to_be_visible()
    museums["rome"].stop()
    page.get_by_role("button", name="Ask", exact=True).click()
    expect(page.get_by_role("note")).to_contain_text("Incomplete: no full answer from rome")
    expect(page.get_by_role("heading", name="2 objects")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    assert download.value.suggested_filename == "Bird-incomplete.csv"

    london.visit("query?q=Sculpture AND NOT Alato@rome")
    expect(page.get_by_text("1 object unconfirmed")).to_be_visible()
    expect(page.get_by_text("Nothing is confirmed so far")).to_be_visible()
    page.get_by_text("Show them").click()
    page.get_by_role("link", name="art:bronze-owl").click()
    expect(page.locator(".verdict")).to_contain_text("Not known to match")

    london.visit("network")
    expect(page.locator(".map .down")).to_contain_text("rome")
    peers = page.get_by_role("region", name="Peers", exact=True).get_by_role("listitem")
    expect(peers.filter(has_text="rome")).to_contain_text("Unreachable")


def test_a_new_node_from_its_first_link_to_a_restart(cluster, open_console, tolerated):
    node, other = cluster.add("new"), cluster.add("other")
    node.start()
    link = console_url(str(node.home))
    console = open_console(node, url=link)
    page = console.page
    assert page.url == f"{console.origin}/#/search"
    expect(page.get_by_text("There are no objects yet")).to_be_visible()
    console.visit("query")
    expect(page.get_by_text("This node has no terms yet")).to_be_visible()
    console.visit("mappings")
    page.get_by_role("link", name="Add a peer").click()
    page.get_by_label("Alias").fill("other")
    page.get_by_label("Id or invitation").fill(other.id)
    page.get_by_role("button", name="Add peer").click()
    expect(page.get_by_role("link", name="Mappings from other")).to_be_visible()
    page.get_by_label("Alias").fill("other")
    page.get_by_label("Id or invitation").fill(node.id)
    page.get_by_role("button", name="Add peer").click()
    expect(page.get_by_role("alert")).to_have_text("Another peer is already called other")

    tolerated += ["status of 400", "status of 401", "net::ERR_"]
    stranger = open_console(node, url=link).page
    expect(stranger.get_by_role("heading", level=1)).to_have_text("This link has expired")

    node.stop()
    expect(page.get_by_text("The node is not answering")).to_be_visible()
    node.start("--api-port", console.origin.rpartition(":")[2])
    expect(page.get_by_role("heading", level=1)).to_have_text("Sign in from the terminal")
    page.context.new_page().goto(console_url(str(node.home)))
    expect(page.get_by_role("heading", level=1)).to_have_text("Network")
