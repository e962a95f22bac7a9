/**
 * Keys and values, packed outside the heap, with expiry, eviction and the change stream. Knows
 * nothing of RESP, sockets or the cluster, and takes its time from an injected clock.
 */
@NullMarked
package dev.ephpm.kv.store;

import org.jspecify.annotations.NullMarked;
