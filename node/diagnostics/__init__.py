"""What a node can tell of its own health.

status    its state and its cache
doctor    whether others can reach it
checking  mappings and terms that would shrink answers unnoticed
namespaces  who shares each, and who spells one otherwise
results   the shapes of the replies
"""
