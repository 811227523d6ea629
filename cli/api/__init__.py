"""The local HTTP/JSON API, which the commands, the console and scripts use.

server      listens, and writes api.json
connections HTTP/1.1 on each socket
http        checks callers, and finds the route
openapi     the OpenAPI file, made from the routes' types
asking      routes: query, describe, explain
searching   routes: search, object
browsing    routes: terms, mappings, check
suggesting  routes: suggest
editing     routes that edit
importing   routes: import, for the console
operating   routes: status, doctor, cache, health, metrics
console     routes: the console's files, and signing in
portal      the public site, on a listener of its own
throttle    how much of the node's time its visitors get
"""
