package dev.ephpm.kv.cluster.data;

/**
 * What one node has of a key.
 *
 * @param large whether the value belongs on its owners only
 * @param held whether this node has the value, and not just the header
 * @param size about how many bytes the value takes
 */
public record Item(Key key, Version version, boolean large, boolean held, long size) {}
