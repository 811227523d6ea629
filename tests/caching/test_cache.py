from taxonet.caching.cache import Cache
from taxonet.caching.lease import Lease


def test_the_most_used_entries_stay_within_the_limit():
    cache = Cache(1000)
    cache.put("popular", None, 300, Lease(60), 0)
    cache.get("popular", 0)
    for number in range(20):
        cache.put(number, None, 300, Lease(60), 0)
        assert cache.size == 300 * len(cache.entries) <= 1000
    assert "popular" in cache.entries


def test_an_entry_larger_than_the_cache_evicts_nothing():
    cache = Cache(100)
    cache.put("small", None, 10, Lease(60), 0)
    cache.put("large", None, 101, Lease(60), 0)
    assert list(cache.entries) == ["small"]


def test_an_entry_ends_with_its_lease():
    cache = Cache(100)
    cache.put("key", "value", 10, Lease(60), 0)
    assert cache.get("key", 59.9).value == "value"
    assert cache.get("key", 60) is None


def test_a_lease_means_the_same_on_another_clock():
    relative = Lease(until=160, cached_since=90).relative(100)
    assert Lease.absolute(relative, 5000) == Lease(until=5060, cached_since=4990)
