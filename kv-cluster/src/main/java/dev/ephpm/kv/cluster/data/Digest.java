package dev.ephpm.kv.cluster.data;

/**
 * Stands for the keys of a {@link Range}. It may still count some that have expired.
 *
 * @param sum the sum of a hash of each key with its version
 */
public record Digest(long keys, long sum) {}
